import { defineErrors } from 'nestjs-guardia';

const INVALID = { status: 400, reason: 'INVALID_PARAMETER_FORMAT' } as const;

export const FieldErrors = defineErrors({
  NAME_INVALID: {
    ...INVALID,
    message: {
      en: 'name must be text of 3 to 128 characters.',
      es: 'name debe ser un texto de 3 a 128 caracteres.',
      'pt-BR': 'name deve ser um texto de 3 a 128 caracteres.',
    },
  },
  DESCRIPTION_INVALID: {
    ...INVALID,
    message: {
      en: 'description must be text of 3 to 256 characters, or null.',
      es: 'description debe ser un texto de 3 a 256 caracteres, o null.',
      'pt-BR': 'description deve ser um texto de 3 a 256 caracteres, ou null.',
    },
  },
  AMOUNT_INVALID: {
    ...INVALID,
    message: {
      en: 'amount must be a string, such as "-1250", with a signed 64-bit integer of minor units other than 0.',
      es: 'amount debe ser una cadena, como "-1250", con un entero de 64 bits con signo, en unidades menores y distinto de 0.',
      'pt-BR':
        'amount deve ser uma string, como "-1250", com um inteiro de 64 bits com sinal, em unidades menores e diferente de 0.',
    },
  },
  REFERENCE_DATE_INVALID: {
    ...INVALID,
    message: {
      en: 'reference_date must be a time with its offset, such as 2026-01-31T08:30:00Z, or a date, in the years 1000 to 9999.',
      es: 'reference_date debe ser una hora con su desfase, como 2026-01-31T08:30:00Z, o una fecha, en los años 1000 a 9999.',
      'pt-BR':
        'reference_date deve ser um horário com seu fuso, como 2026-01-31T08:30:00Z, ou uma data, nos anos 1000 a 9999.',
    },
  },
});

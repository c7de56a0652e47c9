import { defineErrors } from '#core';

const invalid = { status: 400, reason: 'INVALID_PARAMETER_FORMAT' } as const;

export const ValueErrors = defineErrors({
  VALUE_NOT_A_TIME: {
    ...invalid,
    message: {
      en: '{field} must be a date or time that exists, such as 2026-01-31 or 2026-01-31T09:30:00Z.',
      es: '{field} debe ser una fecha u hora que exista, como 2026-01-31 o 2026-01-31T09:30:00Z.',
      'pt-BR': '{field} deve ser uma data ou hora que exista, como 2026-01-31 ou 2026-01-31T09:30:00Z.',
    },
  },
  VALUE_OUT_OF_RANGE: {
    ...invalid,
    message: {
      en: '{field} must be a whole number from {min} to {max}.',
      es: '{field} debe ser un número entero de {min} a {max}.',
      'pt-BR': '{field} deve ser um número inteiro de {min} a {max}.',
    },
  },
  VALUE_NOT_STORABLE: {
    ...invalid,
    message: {
      en: 'A value is too long, too large or of the wrong form to be stored. Nothing was changed.',
      es: 'Un valor es demasiado largo, demasiado grande o tiene una forma que no se puede guardar. No se cambió nada.',
      'pt-BR':
        'Um valor é longo demais, grande demais ou tem uma forma que não pode ser salva. Nada foi alterado.',
    },
  },
});

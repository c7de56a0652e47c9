import { defineErrors } from '#core';

export const DebugErrors = defineErrors({
  INVALID_DEBUG_HEADER_VALUE: {
    status: 400,
    code: 'ERR400_MISSING_OR_MALFORMED_HEADER',
    message: {
      en: 'X-Grd-Debug must be true or false.',
      es: 'X-Grd-Debug debe ser true o false.',
      'pt-BR': 'X-Grd-Debug deve ser true ou false.',
    },
  },
  DEBUG_NOT_ALLOWED: {
    status: 403,
    message: {
      en: 'X-Grd-Debug needs the scope {scope}. Leave out the header, or use credentials with that scope.',
      es: 'X-Grd-Debug requiere el scope {scope}. Omita la cabecera o use credenciales con ese scope.',
      'pt-BR': 'X-Grd-Debug exige o escopo {scope}. Omita o cabeçalho ou use credenciais com esse escopo.',
    },
    example: { scope: 'guardia:debug' },
  },
  DEBUG_RATE_LIMITED: {
    status: 429,
    message: {
      en: 'Debug allows 10 requests a minute. Wait for the time in Retry-After, or leave out X-Grd-Debug.',
      es: 'La depuración admite 10 solicitudes por minuto. Espere el tiempo de Retry-After u omita X-Grd-Debug.',
      'pt-BR':
        'A depuração admite 10 requisições por minuto. Aguarde o tempo de Retry-After ou omita X-Grd-Debug.',
    },
  },
  DEBUG_WINDOW_CLOSED: {
    status: 429,
    message: {
      en: 'A debug window lasts 10 minutes. Wait for the time in Retry-After, or leave out X-Grd-Debug.',
      es: 'Una ventana de depuración dura 10 minutos. Espere el tiempo de Retry-After u omita X-Grd-Debug.',
      'pt-BR':
        'Uma janela de depuração dura 10 minutos. Aguarde o tempo de Retry-After ou omita X-Grd-Debug.',
    },
  },
});

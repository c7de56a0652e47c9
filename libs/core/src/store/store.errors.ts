import { defineErrors } from '../errors/define-errors.js';
import { GuardiaError } from '../errors/guardia.error.js';

export const StoreErrors = defineErrors({
  STORE_UNAVAILABLE: {
    status: 503,
    message: {
      en: 'The service cannot take this request right now. Send it again after the time in Retry-After.',
      es: 'El servicio no puede atender esta solicitud ahora. Envíela de nuevo tras el tiempo de Retry-After.',
      'pt-BR':
        'O serviço não pode atender esta requisição agora. Envie-a de novo após o tempo de Retry-After.',
    },
  },
});

export function storeUnavailable(cause: unknown): GuardiaError {
  if (cause instanceof GuardiaError && cause.reason === 'STORE_UNAVAILABLE') return cause;
  return StoreErrors.STORE_UNAVAILABLE({ cause, retryAfterSeconds: 1 });
}

import { defineErrors } from 'nestjs-guardia';

export const RateLimitErrors = defineErrors({
  RATE_LIMIT_EXCEEDED: {
    status: 429,
    example: { limit: 600 },
    message: {
      en: 'The limit is {limit} requests a minute. Send the request again after the time in Retry-After.',
      es: 'El límite es de {limit} solicitudes por minuto. Envíe la solicitud de nuevo tras el tiempo de Retry-After.',
      'pt-BR':
        'O limite é de {limit} requisições por minuto. Envie a requisição de novo após o tempo de Retry-After.',
    },
  },
});

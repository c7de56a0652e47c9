import { defineErrors } from '#core';

const code = 'ERR400_MISSING_OR_MALFORMED_HEADER';

export const IdempotencyErrors = defineErrors({
  IDEMPOTENCY_KEY_REQUIRED: {
    status: 400,
    code,
    message: {
      en: 'Send one Idempotency-Key header with a UUID: a new one for each operation, the same one for its retries.',
      es: 'Envíe una cabecera Idempotency-Key con un UUID: uno nuevo por operación, el mismo en sus reintentos.',
      'pt-BR':
        'Envie um cabeçalho Idempotency-Key com um UUID: um novo por operação, o mesmo nas novas tentativas.',
    },
  },
  INVALID_CONTENT_DIGEST: {
    status: 400,
    code,
    message: {
      en: 'Content-Digest does not match the body. Send sha-256=<hex> of the canonical JSON (RFC 8785), or sha-256=:<base64>: of the bytes sent.',
      es: 'Content-Digest no coincide con el cuerpo. Envíe sha-256=<hex> del JSON canónico (RFC 8785), o sha-256=:<base64>: de los bytes enviados.',
      'pt-BR':
        'Content-Digest não corresponde ao corpo. Envie sha-256=<hex> do JSON canônico (RFC 8785), ou sha-256=:<base64>: dos bytes enviados.',
    },
  },
  CONFLICTING_IDEMPOTENT_REQUEST: {
    status: 409,
    message: {
      en: 'This Idempotency-Key was used with another body, query or credential. Repeat that request exactly, or use a new key.',
      es: 'Esta Idempotency-Key se usó con otro cuerpo, consulta o credencial. Repita esa solicitud tal cual o use una clave nueva.',
      'pt-BR':
        'Esta Idempotency-Key foi usada com outro corpo, consulta ou credencial. Repita aquela requisição tal qual ou use uma nova chave.',
    },
  },
  IDEMPOTENT_REQUEST_IN_PROGRESS: {
    status: 409,
    message: {
      en: 'A request with this Idempotency-Key is still running. Send it again after the time in Retry-After.',
      es: 'Una solicitud con esta Idempotency-Key sigue en curso. Envíela de nuevo tras el tiempo de Retry-After.',
      'pt-BR':
        'Uma requisição com esta Idempotency-Key ainda está em andamento. Envie-a de novo após o tempo de Retry-After.',
    },
  },
  IDEMPOTENT_RESPONSE_UNAVAILABLE: {
    status: 409,
    message: {
      en: 'The request with this Idempotency-Key was carried out, but its response cannot be repeated. Read the resource to see the result.',
      es: 'La solicitud con esta Idempotency-Key se ejecutó, pero su respuesta no puede repetirse. Consulte el recurso para ver el resultado.',
      'pt-BR':
        'A requisição com esta Idempotency-Key foi executada, mas sua resposta não pode ser repetida. Consulte o recurso para ver o resultado.',
    },
  },
});

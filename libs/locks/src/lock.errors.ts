import { defineErrors } from '#core';

export const LockErrors = defineErrors({
  ENTITY_LOCKED: {
    status: 423,
    message: {
      en: 'Another caller holds a LOCK on this entity until {until}, unless they release or renew it. Send the request again then.',
      es: 'Otro cliente tiene un LOCK sobre esta entidad hasta {until}, salvo que lo libere o lo renueve. Envíe la solicitud de nuevo entonces.',
      'pt-BR':
        'Outro cliente tem um LOCK nesta entidade até {until}, a menos que o libere ou o renove. Envie a requisição de novo depois disso.',
    },
    example: { until: '2026-01-01T12:05:00.000Z' },
  },
  ENTITY_NOT_LOCKED: {
    status: 409,
    message: {
      en: 'This entity has no lock to release. If you held one it has expired, and others may have changed the entity.',
      es: 'Esta entidad no tiene ningún bloqueo que liberar. Si usted tenía uno, ya caducó, y otros pueden haber cambiado la entidad.',
      'pt-BR':
        'Esta entidade não tem bloqueio a liberar. Se você tinha um, ele expirou, e outros podem ter alterado a entidade.',
    },
  },
  LOCK_TARGET_NOT_FOUND: {
    status: 404,
    reason: 'ENTITY_NOT_FOUND',
    message: {
      en: 'No entity has the id in this path.',
      es: 'Ninguna entidad tiene el id de esta ruta.',
      'pt-BR': 'Nenhuma entidade tem o id deste caminho.',
    },
  },
  LOCK_CALLER_REQUIRED: {
    status: 401,
    message: {
      en: 'A lock belongs to a known caller. Send the request with your credentials.',
      es: 'Un bloqueo pertenece a un cliente identificado. Envíe la solicitud con sus credenciales.',
      'pt-BR': 'Um bloqueio pertence a um cliente identificado. Envie a requisição com suas credenciais.',
    },
  },
});

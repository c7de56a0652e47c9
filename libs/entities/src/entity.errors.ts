import { defineErrors } from '#core';

/** The errors of entities, to list with `@ApiErrors` or to throw from a data layer of your own. */
export const EntityErrors = defineErrors({
  ENTITY_NOT_FOUND: {
    status: 404,
    message: {
      en: 'No {type} has the id "{id}".',
      es: 'Ninguna entidad {type} tiene el id "{id}".',
      'pt-BR': 'Nenhuma entidade {type} tem o id "{id}".',
    },
    example: { type: 'LEDGER', id: 'main' },
  },
  EXTERNAL_ENTITY_ID_ALREADY_IN_USE: {
    status: 409,
    message: {
      en: 'Another entity, which may be a discarded one, has this external_entity_id. Choose another.',
      es: 'Otra entidad, que puede estar descartada, tiene este external_entity_id. Elija otro.',
      'pt-BR': 'Outra entidade, que pode estar descartada, tem este external_entity_id. Escolha outro.',
    },
  },
  VALUE_ALREADY_IN_USE: {
    status: 409,
    message: {
      en: 'Another entity, which may be a discarded one, has a value that must be unique. Choose another.',
      es: 'Otra entidad, que puede estar descartada, tiene un valor que debe ser único. Elija otro.',
      'pt-BR': 'Outra entidade, que pode estar descartada, tem um valor que deve ser único. Escolha outro.',
    },
  },
  VALUE_REQUIRED: {
    status: 400,
    reason: 'INVALID_PARAMETER_FORMAT',
    message: {
      en: '{field} cannot be null. Send a value, or leave it out.',
      es: '{field} no puede ser null. Envíe un valor u omítalo.',
      'pt-BR': '{field} não pode ser null. Envie um valor ou omita-o.',
    },
    example: { field: 'name' },
  },
  INVALID_EXTERNAL_ENTITY_ID_FORMAT: {
    status: 400,
    message: {
      en: 'external_entity_id must be text of 1 to 36 characters, or null.',
      es: 'external_entity_id debe ser un texto de 1 a 36 caracteres, o null.',
      'pt-BR': 'external_entity_id deve ser um texto de 1 a 36 caracteres, ou null.',
    },
  },
  INVALID_METADATA_FORMAT: {
    status: 400,
    message: {
      en: 'metadata must be an object whose values are text. In an update, null removes a key.',
      es: 'metadata debe ser un objeto cuyos valores sean texto. En una actualización, null quita una clave.',
      'pt-BR':
        'metadata deve ser um objeto cujos valores sejam texto. Em uma atualização, null remove uma chave.',
    },
  },
  INVALID_METADATA_LENGTH: {
    status: 400,
    message: {
      en: 'metadata may take at most 10 KB (10,240 bytes) as JSON, counting the keys that it already has.',
      es: 'metadata puede ocupar como máximo 10 KB (10.240 bytes) en JSON, contando las claves que ya tiene.',
      'pt-BR': 'metadata pode ocupar no máximo 10 KB (10.240 bytes) em JSON, contando as chaves que já tem.',
    },
  },
  INVALID_IF_MATCH: {
    status: 400,
    code: 'ERR400_MISSING_OR_MALFORMED_HEADER',
    message: {
      en: 'If-Match must be an ETag with its double quotes, such as "3", several separated by commas, or *.',
      es: 'If-Match debe ser un ETag con sus comillas dobles, como "3", varios separados por comas, o *.',
      'pt-BR':
        'If-Match deve ser um ETag com suas aspas duplas, como "3", vários separados por vírgulas, ou *.',
    },
  },
  IF_MATCH_REQUIRED: {
    status: 428,
    message: {
      en: 'This request needs If-Match. Read the entity and send its ETag.',
      es: 'Esta solicitud necesita If-Match. Lea la entidad y envíe su ETag.',
      'pt-BR': 'Esta requisição precisa de If-Match. Leia a entidade e envie seu ETag.',
    },
  },
  WEAK_ENTITY_TAG: {
    status: 412,
    message: {
      en: 'A weak ETag never matches in If-Match. Send the version in double quotes, without W/.',
      es: 'Un ETag débil nunca coincide en If-Match. Envíe la versión entre comillas dobles, sin W/.',
      'pt-BR': 'Um ETag fraco nunca corresponde em If-Match. Envie a versão entre aspas duplas, sem W/.',
    },
  },
  VERSION_MISMATCH: {
    status: 412,
    message: {
      en: 'If-Match does not name the current ETag, "{version}". Read the entity again before changing it.',
      es: 'If-Match no indica el ETag actual, "{version}". Vuelva a leer la entidad antes de cambiarla.',
      'pt-BR': 'If-Match não indica o ETag atual, "{version}". Leia a entidade de novo antes de alterá-la.',
    },
    example: { version: 4 },
  },
});

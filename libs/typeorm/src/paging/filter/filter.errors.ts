import { defineErrors } from '#core';

export const SqlFilterErrors = defineErrors({
  FILTER_VALUE_UNFIT: {
    status: 400,
    reason: 'FILTER_INVALID',
    message: {
      en: 'The filter compares {field} with a value that it cannot hold.',
      es: 'El filtro compara {field} con un valor que no puede contener.',
      'pt-BR': 'O filtro compara {field} com um valor que ele não pode conter.',
    },
  },
  FILTER_QUANTIFIER_UNFIT: {
    status: 400,
    reason: 'FILTER_INVALID',
    message: {
      en: 'The field {field} has one value. Remove ANY, ALL or NONE before it.',
      es: 'El campo {field} tiene un solo valor. Quite ANY, ALL o NONE antes de él.',
      'pt-BR': 'O campo {field} tem um só valor. Remova ANY, ALL ou NONE antes dele.',
    },
  },
});

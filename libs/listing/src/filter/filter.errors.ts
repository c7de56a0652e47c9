import { defineErrors } from '#core';

const invalid = { status: 400, reason: 'FILTER_INVALID' };

export const FilterErrors = defineErrors({
  FILTER_SYNTAX: {
    ...invalid,
    message: {
      en: 'The filter has {found} at position {position}. Expected {expected}.',
      es: 'El filtro tiene {found} en la posición {position}. Se esperaba {expected}.',
      'pt-BR': 'O filtro tem {found} na posição {position}. Esperava-se {expected}.',
    },
    example: { found: '"~"', position: 8, expected: 'one of: =, !=, IN' },
  },
  FILTER_MIXED_LOGIC: {
    ...invalid,
    message: {
      en: 'The filter mixes AND with OR at position {position}. Group them with parentheses.',
      es: 'El filtro mezcla AND con OR en la posición {position}. Agrúpelos con paréntesis.',
      'pt-BR': 'O filtro mistura AND com OR na posição {position}. Agrupe-os com parênteses.',
    },
  },
  FILTER_NEGATION_NOT_ALLOWED: {
    ...invalid,
    message: {
      en: 'The filter negates the comparison at position {position}. Its field allows only: {allowed}.',
      es: 'El filtro niega la comparación en la posición {position}. Su campo solo permite: {allowed}.',
      'pt-BR': 'O filtro nega a comparação na posição {position}. Seu campo só permite: {allowed}.',
    },
  },
  FILTER_OPERATOR_NOT_ALLOWED: {
    ...invalid,
    message: {
      en: 'This value of {name} needs the operator {operator}. The field allows only: {allowed}.',
      es: 'Este valor de {name} necesita el operador {operator}. El campo solo permite: {allowed}.',
      'pt-BR': 'Este valor de {name} precisa do operador {operator}. O campo só permite: {allowed}.',
    },
  },
  FILTER_TOO_LARGE: {
    ...invalid,
    message: {
      en: 'The filter passes the limit of {max} {unit} at position {position}.',
      es: 'El filtro supera el límite de {max} {unit} en la posición {position}.',
      'pt-BR': 'O filtro passa do limite de {max} {unit} na posição {position}.',
    },
  },
  FILTER_REPEATED: {
    ...invalid,
    message: {
      en: 'Send {name} once, and join its conditions with AND.',
      es: 'Envíe {name} una sola vez y una sus condiciones con AND.',
      'pt-BR': 'Envie {name} uma só vez e junte suas condições com AND.',
    },
  },
  FILTER_NOT_OFFERED: {
    ...invalid,
    message: {
      en: 'This list has no fields to filter by. Leave out {name}.',
      es: 'Esta lista no tiene campos para filtrar. Omita {name}.',
      'pt-BR': 'Esta lista não tem campos para filtrar. Omita {name}.',
    },
  },
  FILTER_FIELD_UNKNOWN: {
    ...invalid,
    message: {
      en: 'The list cannot be filtered by "{name}". Use one of: {allowed}.',
      es: 'La lista no se puede filtrar por "{name}". Use uno de: {allowed}.',
      'pt-BR': 'A lista não pode ser filtrada por "{name}". Use um de: {allowed}.',
    },
  },
  FILTER_VALUE_INVALID: {
    ...invalid,
    message: {
      en: '{name} cannot be "{value}". Expected {expected}.',
      es: '{name} no puede ser "{value}". Se esperaba {expected}.',
      'pt-BR': '{name} não pode ser "{value}". Esperava-se {expected}.',
    },
  },
  FILTER_TOO_MANY_VALUES: {
    ...invalid,
    message: {
      en: '{name} passes the limit of {max} {unit}.',
      es: '{name} supera el límite de {max} {unit}.',
      'pt-BR': '{name} passa do limite de {max} {unit}.',
    },
  },
});

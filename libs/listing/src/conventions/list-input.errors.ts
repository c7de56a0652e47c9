import { defineErrors } from '#core';

const invalid = {
  status: 400,
  message: {
    en: '{name} must be {expected}.',
    es: '{name} debe ser {expected}.',
    'pt-BR': '{name} deve ser {expected}.',
  },
} as const;

/**
 * The standard's reasons, for a convention that reads a parameter itself.
 *
 * @example
 * input.refuse(ListInputErrors.FILTER_INVALID({ name: 'where', expected: 'JSON' }, { field: 'where' }));
 */
export const ListInputErrors = defineErrors({
  FILTER_INVALID: invalid,
  ORDER_INVALID: { ...invalid, reason: 'ORDER_BY_INVALID' },
  SIZE_INVALID: { ...invalid, reason: 'PAGE_SIZE_INVALID' },
  PARAMETER_INVALID: { ...invalid, reason: 'INVALID_PARAMETER_FORMAT' },
});

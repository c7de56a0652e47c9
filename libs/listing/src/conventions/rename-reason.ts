import { GuardiaError, type ErrorDefinition, type Fault } from '#core';
import type { ListConvention } from './list-convention.js';

export function renameReason(definition: ErrorDefinition, { reasons }: ListConvention): ErrorDefinition {
  const reason = reasons?.[definition.reason];
  return reason ? { ...definition, reason } : definition;
}

/** The faults as one error, under the convention's own reasons. */
export function refusal(faults: readonly Fault[], convention: ListConvention): GuardiaError {
  return new GuardiaError(
    faults.map((fault) => ({ ...fault, definition: renameReason(fault.definition, convention) })),
  );
}

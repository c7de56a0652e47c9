import type { EntityMetadata } from 'typeorm';
import { EntityErrors } from '#entities';
import type { GuardiaRepositoryOptions } from './repository-options.js';
import { uniqueViolation } from './unique-violation.js';

/** The 409 for a unique violation. Any other failure comes back as it is. */
export function asConflict(
  error: unknown,
  table: EntityMetadata,
  conflicts: GuardiaRepositoryOptions['conflicts'] = {},
): unknown {
  const violation = uniqueViolation(error, table);
  if (!violation) return error;
  const { name, properties } = violation;
  const key = [name, ...properties].find((each) => each !== undefined && Object.hasOwn(conflicts, each));
  if (key !== undefined) return conflicts[key]?.();
  // The driver's error is not kept as the cause: it holds the row's values, which do not belong in a log.
  const field = properties.length === 1 ? properties[0] : undefined;
  return field === 'external_entity_id'
    ? EntityErrors.EXTERNAL_ENTITY_ID_ALREADY_IN_USE({ field })
    : EntityErrors.VALUE_ALREADY_IN_USE({ field });
}

import { isStorableText } from '#core';

export const EXTERNAL_ENTITY_ID_LENGTH = 36;

// Counts code points, as SQL does.
const WITHIN_LENGTH = new RegExp(`^.{1,${EXTERNAL_ENTITY_ID_LENGTH}}$`, 'su');

export function isExternalEntityId(value: unknown): value is string {
  return typeof value === 'string' && WITHIN_LENGTH.test(value) && isStorableText(value);
}

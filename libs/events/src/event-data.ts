import { instanceToPlain } from 'class-transformer';

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** class-transformer takes a `Decimal` or a `URL` apart. This gives such values their own JSON back. */
function restoreScalars(plain: unknown, original: unknown): unknown {
  if (!isObject(plain) || !isObject(original) || plain === original) return plain;
  const json: unknown = typeof original.toJSON === 'function' ? original.toJSON() : original;
  if (!isObject(json)) return json;
  if (ArrayBuffer.isView(plain)) return plain;
  for (const name of Object.keys(plain)) plain[name] = restoreScalars(plain[name], original[name]);
  return plain;
}

function onTheWire(this: object, name: string, value: unknown): unknown {
  if (name === 'history' && 'entity_id' in this) return undefined;
  return typeof value === 'bigint' ? value.toString() : value;
}

/** A copy as plain JSON, without `@Exclude()` fields or any entity's history. Later changes do not reach it. */
export function eventData(value: object): Record<string, unknown> {
  const plain = restoreScalars(instanceToPlain(value), value);
  return JSON.parse(JSON.stringify(plain, onTheWire)) as Record<string, unknown>;
}

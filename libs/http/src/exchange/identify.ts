import { isRecord, type Caller } from '#core';

function asId(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  const text = String(value);
  // Every plain object has the same text, which would make all callers one.
  if (text !== '[object Object]') return text;
  throw new TypeError(
    'The id or tenant of request.user is an object. Give GuardiaModule an `identify` hook.',
  );
}

/** The default `identify` hook. */
export function identifyByUser({ user }: { user?: unknown }): Caller | undefined {
  if (!isRecord(user)) return undefined;
  const id = asId(user.sub ?? user.id);
  if (id === undefined) return undefined;
  const tenant = asId(user.tenant ?? user.tenant_id);
  return tenant === undefined ? { id } : { id, tenant };
}

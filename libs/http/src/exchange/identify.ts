import { Logger } from '@nestjs/common';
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

function callerOf(user: unknown): Caller | undefined {
  if (!isRecord(user)) return undefined;
  // `userId` is what the JWT strategy of Nest's own guide returns.
  const id = asId(user.sub ?? user.id ?? user.userId);
  if (id === undefined) return undefined;
  const tenant = asId(user.tenant ?? user.tenant_id ?? user.tenantId);
  return tenant === undefined ? { id } : { id, tenant };
}

/** The default `identify` hook. It says once if it meets a user that it cannot name. */
export function identifyByUser(): (request: { user?: unknown }) => Caller | undefined {
  let warned = false;
  return ({ user }) => {
    const caller = callerOf(user);
    if (user && !caller && !warned) {
      warned = true;
      new Logger('Guardia').warn(
        'request.user has no sub, id or userId, so such users share idempotency keys and page tokens. Give GuardiaModule an `identify` hook.',
      );
    }
    return caller;
  };
}

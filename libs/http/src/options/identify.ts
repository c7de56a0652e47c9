import { Logger } from '@nestjs/common';
import { isRecord, type Caller } from '#core';

/** On Fastify, Nest gives middleware Node's own request, so a user that it sets is there. */
export function userOf(request: unknown): unknown {
  const { user, raw } = request as { user?: unknown; raw?: { user?: unknown } };
  return user ?? raw?.user;
}

function asId(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  const text = String(value);
  // Every plain object has the same text, which would make all callers one.
  if (text !== '[object Object]') return text;
  throw new TypeError(
    'The id or tenant of request.user is an object. Set the `identify` option of GuardiaModule.',
  );
}

function callerOf(user: unknown): Caller | undefined {
  if (!isRecord(user)) return undefined;
  // `userId` is what the JWT strategy of Nest's own guide returns, and `_id` is MongoDB's.
  const id = asId(user.sub ?? user.id ?? user.userId ?? user._id);
  const tenant = asId(user.tenant ?? user.tenant_id ?? user.tenantId);
  if (tenant === undefined) return id === undefined ? undefined : { id };
  if (id !== undefined) return { id, tenant };
  // Taking this user for unknown would put all tenants' rows together.
  throw new TypeError(
    'request.user has a tenant but no sub or id. Set the `identify` option of GuardiaModule.',
  );
}

/** The default `identify` hook. It says once if it meets a user that it cannot name. */
export function identifyByUser(): (request: unknown) => Caller | undefined {
  let warned = false;
  return (request) => {
    const user = userOf(request);
    const caller = callerOf(user);
    if (user && !caller && !warned) {
      warned = true;
      new Logger('Guardia').warn(
        'request.user has no sub, id or userId, so such users share idempotency keys and page tokens. Set the `identify` option of GuardiaModule.',
      );
    }
    return caller;
  };
}

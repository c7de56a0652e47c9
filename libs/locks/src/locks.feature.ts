import { positiveInteger, SetupError, transactionsOf } from '#core';
import type { Exchange, FeatureServices, Route, RouteFeature } from '#http';
import { describeLock } from './describe-lock.js';
import { EntityLock } from './entity-lock.js';
import { guardWrite, release, take, type LockAction } from './lock-actions.js';
import type { LockTarget } from './lock-record.js';
import { LockErrors } from './lock.errors.js';
import { findTarget, LOCKABLE } from './lockable.decorator.js';

/** The `locks` option of `GuardiaModule`. */
export interface LockingOptions {
  /** How long a lock lasts after its holder's latest LOCK. Default: 300. */
  readonly ttlSeconds?: number;
}

export interface LocksModuleOptions {
  readonly locks?: LockingOptions;
}

const READS = ['GET', 'HEAD', 'OPTIONS'];

function actionOf({ name, method, output }: Route): LockAction {
  if (READS.includes(method) || method === 'ALL' || output === '@Sse()') {
    throw new SetupError(
      name,
      `@Lockable() is on a route for ${method}, and a lock never blocks a read.`,
      'Put it on @Lock(), @Unlock() and the routes that change the entity.',
    );
  }
  if (method !== 'LOCK' && method !== 'UNLOCK') return guardWrite;
  if (output === 'value') return method === 'LOCK' ? take : release;
  throw new SetupError(
    name,
    `@Lockable() cannot tell whether a ${method} that responds through ${output} has succeeded.`,
    'Return a value or nothing. To set headers, use @Res({ passthrough: true }).',
  );
}

async function targetOf(route: Route, exchange: Exchange): Promise<LockTarget> {
  const target = await findTarget(exchange);
  if (!target) throw LockErrors.LOCK_TARGET_NOT_FOUND();
  // Without this, all entities of the route would share one lock.
  if (target.entity_type && ['string', 'number', 'bigint'].includes(typeof target.entity_id)) return target;
  throw new TypeError(`${route.name}: the function of @Lockable() must return { entity_type, entity_id }.`);
}

export function locksFeature({ locks }: LocksModuleOptions, { stores }: FeatureServices): RouteFeature {
  const ttlMs = positiveInteger('locks.ttlSeconds', locks?.ttlSeconds ?? 300) * 1000;
  return {
    plan(route) {
      if (!route.metadata(LOCKABLE)) return undefined;
      const action = actionOf(route);
      const store = stores.require(route.name, '@Lockable()');
      return {
        async aroundHandler(exchange, next) {
          const { caller } = exchange;
          // All unknown callers would be one holder, whose lock keeps nobody out.
          if (!caller && action !== guardWrite) throw LockErrors.LOCK_CALLER_REQUIRED();
          const joined = transactionsOf(stores.given)?.joinedStore();
          return action(
            new EntityLock(joined ?? store, ttlMs, caller, await targetOf(route, exchange)),
            next,
          );
        },
        describe: (docs) => describeLock(route, docs),
      };
    },
  };
}

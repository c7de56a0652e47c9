import {
  applyDecorators,
  Inject,
  mixin,
  UseGuards,
  type CanActivate,
  type ExecutionContext,
  type InjectionToken,
} from '@nestjs/common';
import { SetupError } from '#core';
import { exchangeOf, guardiaDecorator, type Exchange } from '#http';
import type { LockTarget } from './lock-record.js';

export const LOCKABLE = 'nestjs-guardia:lockable';

const FINDER = Symbol.for('nestjs-guardia.lock-finder');

type Found = LockTarget | null | undefined;

/**
 * Puts a route under an entity's editing lock. With Nest's `@Lock()` it takes the lock, with `@Unlock()` it releases
 * it, and on a write it answers 423 while another caller holds it.
 *
 * @param provider What `find` needs, injected as in the controller's constructor.
 * @param find Gives the entity from the route's path parameters, which no pipe has seen yet. Finding none is a 404.
 *
 * @example
 * const LedgerLock = () => Lockable(LedgersService, (ledgers, { id }) => ledgers.get(id));
 */
export function Lockable<Provider, Params = Readonly<Record<string, string>> & { readonly id: string }>(
  provider: InjectionToken<Provider>,
  find: (provider: Provider, params: Params) => Found | Promise<Found>,
): MethodDecorator {
  // As a guard it gets its provider from the controller's module, in any scope, and a missing one fails the start.
  class LockableProvider implements CanActivate {
    constructor(@Inject(provider) private readonly instance: Provider) {}

    canActivate(context: ExecutionContext): boolean {
      const exchange = exchangeOf(context);
      exchange?.note(FINDER, () => find(this.instance, exchange.params as Params));
      return true;
    }
  }
  return applyDecorators(guardiaDecorator(LOCKABLE, true), UseGuards(mixin(LockableProvider)));
}

export function findTarget(exchange: Exchange): Found | Promise<Found> {
  const find = exchange.recall<() => Found | Promise<Found>>(FINDER);
  if (find) return find();
  throw new SetupError(
    exchange.route?.name ?? '@Lockable()',
    'the request was refused, because code that replaced the method dropped the guard of @Lockable().',
    "Put @Lockable() above a decorator that wraps the method, or copy the method's metadata to the wrapper.",
  );
}

import {
  applyDecorators,
  Injectable,
  UseGuards,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';
import { SetupError } from '#core';
import { exchangeOf } from '../exchange/exchange-of.js';
import { declare } from './declarations.js';
import { moduleMissing, RequiresModule } from './requires-module.js';

export const ADOPTED = 'nestjs-guardia:use-guardia';

/** The error for a request to a decorated route that the library has no plan for. */
export function unprotectedRoute(context: ExecutionContext): SetupError {
  return new SetupError(
    `${context.getClass().name}.${context.getHandler().name}`,
    'the request was refused, because GuardiaModule cannot apply its decorators to this handler.',
    'Import GuardiaModule in this app, and have code that replaces the method keep its name or its metadata.',
  );
}

/** Comes with every decorator, so that one that would do nothing is an error. */
@Injectable()
class DecoratedRouteGuard extends RequiresModule implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    if (!this.modulePresent) throw moduleMissing();
    if (context.getType() === 'http' && !exchangeOf(context)?.route?.standard)
      throw unprotectedRoute(context);
    return true;
  }
}

/**
 * A decorator that stores `value` for `Route.metadata(key)`, puts the route under the standard and needs the module.
 * The key is `nestjs-guardia:` and the decorator's name in kebab case.
 */
export function guardiaDecorator(key: string, value: unknown): MethodDecorator & ClassDecorator {
  return applyDecorators(declare(key, value), declare(ADOPTED, true), UseGuards(DecoratedRouteGuard));
}

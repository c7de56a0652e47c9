import {
  Inject,
  Injectable,
  Optional,
  SetMetadata,
  UseGuards,
  applyDecorators,
  type CanActivate,
  type OnModuleInit,
} from '@nestjs/common';
import { SetupError } from '#core';

export const ADOPTED = 'nestjs-guardia:adopted';

export const MODULE_PRESENT = Symbol.for('nestjs-guardia.module-present');

/**
 * Never refuses a request. Without the module a decorator would do nothing in silence; this fails the start instead.
 * It waits for the start, so that a controller's unit test needs no module.
 */
@Injectable()
class RequiresGuardiaModule implements CanActivate, OnModuleInit {
  constructor(@Optional() @Inject(MODULE_PRESENT) private readonly present?: boolean) {}

  onModuleInit(): void {
    if (this.present) return;
    throw new SetupError(
      'GuardiaModule',
      'a controller has its decorators, but the app does not import it.',
      'Add GuardiaModule.forRoot() to the imports of the root module.',
    );
  }

  canActivate(): boolean {
    return this.present === true;
  }
}

/** A decorator that stores `value` for `Route.metadata(key)`, puts the route under the standard and needs the module. */
export function guardiaDecorator(key: string, value: unknown): MethodDecorator & ClassDecorator {
  return applyDecorators(
    SetMetadata(key, value),
    SetMetadata(ADOPTED, true),
    UseGuards(RequiresGuardiaModule),
  );
}

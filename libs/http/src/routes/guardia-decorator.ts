import {
  Inject,
  Injectable,
  SetMetadata,
  UseGuards,
  applyDecorators,
  type CanActivate,
} from '@nestjs/common';

export const ADOPTED = 'nestjs-guardia:adopted';

/** Named so that Nest's own "can't resolve dependencies" error gives the fix. */
export const MODULE_PRESENT = Symbol.for(
  'GuardiaModule: add GuardiaModule.forRoot() to the imports of AppModule',
);

/** Never refuses a request. Without the module a decorator would do nothing in silence; this fails the start instead. */
@Injectable()
class RequiresGuardiaModule implements CanActivate {
  constructor(@Inject(MODULE_PRESENT) private readonly present: boolean) {}

  canActivate(): boolean {
    return this.present;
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

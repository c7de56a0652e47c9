import type { DeclaredError } from '#core';
import { declare } from './declarations.js';

export const API_ERRORS = 'nestjs-guardia:api-errors';

/** Lists errors from `defineErrors` in OpenAPI, each with an example. A controller's list adds to its routes'. */
export function ApiErrors(...errors: DeclaredError[]): MethodDecorator & ClassDecorator {
  return (target: object, name?: string | symbol, descriptor?: PropertyDescriptor): void => {
    const holder = (descriptor?.value ?? target) as object;
    const listed = (Reflect.getMetadata(API_ERRORS, holder) ?? []) as DeclaredError[];
    (declare(API_ERRORS, [...errors, ...listed]) as (...args: unknown[]) => void)(target, name, descriptor);
  };
}

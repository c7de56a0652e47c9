import type { Type } from '@nestjs/common';
import { declarationsOf, decoratorName } from '../decorators/declarations.js';
import { ADOPTED } from '../decorators/guardia-decorator.js';
import { handlerOf, metadataReader } from './read-route.js';

function inheritedKeys(prototype: object | null, methodName: string): string[] {
  if (!prototype) return [];
  const further = inheritedKeys(Object.getPrototypeOf(prototype) as object | null, methodName);
  return [...declarationsOf(prototype, methodName).keys(), ...further];
}

/** Decorators belong to a function, so an override has none of those on the method that it overrides. */
export function droppedDecoratorsWarning(controller: Type, methodName: string): string | undefined {
  // An override with no decorator at all is no longer a route or an event handler.
  if (Reflect.getMetadataKeys(handlerOf(controller, methodName)).length === 0) return undefined;
  const metadata = metadataReader(controller, methodName);
  const inherited = new Set(inheritedKeys(controller.prototype as object, methodName));
  const dropped = [...inherited].filter((key) => metadata(key) === undefined);
  // Most decorators imply `@UseGuardia()`.
  const names = dropped.filter((key) => key !== ADOPTED || dropped.length === 1).map(decoratorName);
  if (names.length === 0) return undefined;
  return (
    `${controller.name}.${methodName} overrides a method that has ${names.join(' and ')}. ` +
    'An override does not inherit decorators, so repeat them if they should still apply.'
  );
}

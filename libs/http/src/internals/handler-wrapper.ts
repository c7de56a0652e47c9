import type { Type } from '@nestjs/common';
import { parametersHostOf } from './nest-metadata.js';
import { copyDeclared } from './swagger-metadata.js';

const WRAPPER = Symbol.for('nestjs-guardia.handler-wrapper');

type Handler = (this: unknown, ...args: unknown[]) => unknown;
type Methods = Record<string, Handler>;

/** The object in a prototype chain that defines a method. */
export function ownerOf(prototype: object, methodName: string): object {
  return Object.hasOwn(prototype, methodName)
    ? prototype
    : ownerOf(Object.getPrototypeOf(prototype) as object, methodName);
}

function copyMethodMetadata(from: object, to: object, methodName: string): void {
  for (const key of Reflect.getOwnMetadataKeys(from, methodName) as unknown[]) {
    if (Reflect.hasOwnMetadata(key, to, methodName)) continue;
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, from, methodName), to, methodName);
  }
}

/**
 * Gives a controller a handler of its own that calls `onStart` and then the method. Nest has no hook between the pipes
 * and the handler, and keeps one set of metadata for all controllers that inherit a handler. Every app of a process
 * shares the class, so `onStart` must hold no state.
 */
export function wrapHandler(controller: Type, methodName: string, onStart: (wrapper: object) => void): void {
  const prototype = controller.prototype as object;
  const handler = (prototype as Methods)[methodName] as Handler;
  const owner = ownerOf(prototype, methodName);
  if (owner === prototype && Object.hasOwn(handler, WRAPPER)) return;

  const parent = owner === prototype ? undefined : (Object.getPrototypeOf(prototype) as Methods);
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    onStart(wrapper);
    return (parent?.[methodName] ?? handler).apply(this, args);
  }
  // Metadata that is added to the method later is found through the prototype.
  Object.setPrototypeOf(wrapper, handler);
  Object.defineProperties(wrapper, {
    name: { value: handler.name },
    length: { value: handler.length },
    [WRAPPER]: { value: true },
  });
  for (const key of Reflect.getMetadataKeys(handler) as unknown[]) {
    Reflect.defineMetadata(key, Reflect.getMetadata(key, handler), wrapper);
  }
  copyDeclared(handler, wrapper);
  if (parent) copyMethodMetadata(owner, prototype, methodName);
  const host = parametersHostOf(controller, methodName);
  if (host.prototype !== prototype) {
    // Nest would no longer find the parameters of a method that a mixin copied.
    copyMethodMetadata(host, controller, methodName);
    copyMethodMetadata(host.prototype as object, prototype, methodName);
  }
  Object.defineProperty(prototype, methodName, { value: wrapper, writable: true, configurable: true });
}

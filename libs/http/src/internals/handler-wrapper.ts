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

/**
 * Gives a controller a handler of its own that calls `onStart` and then the method. Nest has no hook between the pipes
 * and the handler, and keeps one set of metadata for all controllers that inherit a handler. Every app of a process
 * shares the class, so `onStart` must hold no state.
 */
export function wrapHandler(prototype: object, methodName: string, onStart: (wrapper: object) => void): void {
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
  for (const key of parent ? (Reflect.getOwnMetadataKeys(owner, methodName) as unknown[]) : []) {
    Reflect.defineMetadata(key, Reflect.getMetadata(key, prototype, methodName), prototype, methodName);
  }
  Object.defineProperty(prototype, methodName, { value: wrapper, writable: true, configurable: true });
}

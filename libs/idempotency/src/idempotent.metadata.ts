export const IDEMPOTENT = 'nestjs-guardia:idempotent';

/** Nest keeps metadata on a method's function, where a decorator that wraps it can lose it. This mark stays. */
export function markMethod(target: object, method?: string | symbol): void {
  if (method !== undefined) Reflect.defineMetadata(IDEMPOTENT, true, target, method);
}

/** Whether the method itself was decorated, rather than one that it overrides. */
export function isMarked(prototype: object, method: string): boolean {
  return Object.hasOwn(prototype, method)
    ? Reflect.hasOwnMetadata(IDEMPOTENT, prototype, method)
    : isMarked(Object.getPrototypeOf(prototype) as object, method);
}

import { SetMetadata } from '@nestjs/common';

const DECLARATIONS = 'nestjs-guardia:declarations';

/** The keys and values of the library's decorators on a method, as one class of a prototype chain declares it. */
export function declarationsOf(prototype: object, methodName: string | symbol): ReadonlyMap<string, unknown> {
  const declared = Reflect.getOwnMetadata(DECLARATIONS, prototype, methodName) as
    Map<string, unknown> | undefined;
  return declared ?? new Map();
}

/**
 * `SetMetadata`, with a second record on the class. Nest keeps metadata on the method's function, so it is lost when
 * another decorator or an override replaces that function. The record outlasts both.
 */
export function declare(key: string, value: unknown): MethodDecorator & ClassDecorator {
  return (target: object, methodName?: string | symbol, descriptor?: PropertyDescriptor): void => {
    (SetMetadata(key, value) as (...args: unknown[]) => void)(target, methodName, descriptor);
    if (methodName === undefined) return;
    const declared = new Map(declarationsOf(target, methodName)).set(key, value);
    Reflect.defineMetadata(DECLARATIONS, declared, target, methodName);
  };
}

/** A key is its decorator's name: `nestjs-guardia:if-match` is `@IfMatch()`. */
export function decoratorName(key: string): string {
  const words = key.slice(key.indexOf(':') + 1).split('-');
  return `@${words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('')}()`;
}

import { SetupError } from '#core';

/** The error for a private member that is missing or has changed. */
export function changedPackage(packageName: string, member: string): SetupError {
  return new SetupError(
    'GuardiaModule',
    `it relies on ${member}, which is different in the installed version of ${packageName}.`,
    `Upgrade nestjs-guardia, or install a version of ${packageName} that it supports.`,
  );
}

type Method = (...args: never[]) => unknown;

/** Replaces a method of another package's object, after checking that it exists. */
export function wrapMethod<Target extends Record<Name, Method>, Name extends string>(
  packageName: string,
  target: Target,
  name: Name,
  wrap: (original: Target[Name]) => Target[Name],
): void {
  if (typeof target[name] !== 'function') throw changedPackage(packageName, `the method ${name}()`);
  target[name] = wrap(target[name]);
}

/** One value a process, shared even when an app loads both the ESM and the CommonJS build. */
export function processWide<T>(name: string, create: () => T): T {
  const holder = globalThis as Record<symbol, T | undefined>;
  return (holder[Symbol.for(`nestjs-guardia.${name}`)] ??= create());
}

import type { ServerResponse } from 'node:http';

export type Method = (...args: unknown[]) => unknown;
type Methods = Record<string | symbol, Method | undefined>;

const FLAGS = ['headersSent', 'writableEnded', 'writableFinished'] as const;

/** Does nothing on an adapter that lacks the method. */
export function wrap(
  target: object,
  name: string | symbol,
  around: (original: () => unknown, args: unknown[]) => unknown,
): void {
  const methods = target as Methods;
  const method = methods[name];
  if (method) methods[name] = (...args) => around(() => method.apply(target, args), args);
}

/** Reports each call of `end`, even if a wrapper that is added later passes it on only after some time. */
export function watchEnd(raw: ServerResponse, onEnd: () => void): void {
  let end = (raw as unknown as Methods).end;
  Object.defineProperty(raw, 'end', {
    configurable: true,
    enumerable: true,
    get: () => end,
    set(wrapper: Method) {
      end = (...args) => {
        const result = wrapper.apply(raw, args);
        onEnd();
        return result;
      };
    },
  });
}

/** Returns a function that takes off the wrappers that have been added to these methods since. */
export function saveMethods(raw: ServerResponse, names: readonly (keyof ServerResponse)[]): () => void {
  const saved = Object.fromEntries(names.map((name) => [name, (raw as unknown as Methods)[name]]));
  return () => void Object.assign(raw, saved);
}

export function pretend(raw: ServerResponse, flag: (typeof FLAGS)[number], get = (): boolean => true): void {
  Object.defineProperty(raw, flag, { get, configurable: true });
}

export function stopPretending(raw: ServerResponse): void {
  for (const flag of FLAGS) Reflect.deleteProperty(raw, flag);
}

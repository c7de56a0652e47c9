import { HttpAdapterHost, type AbstractHttpAdapter } from '@nestjs/core';
import { changedPackage } from './changed-package.js';

/**
 * Calls `hook` with an app's adapter before `main.ts` can add anything to it. A testing module gets a new adapter from
 * each `createNestApplication()`. Nest's `init$` announces only the first, so the setter is wrapped instead.
 */
export function onEachAdapter(host: HttpAdapterHost, hook: (adapter: AbstractHttpAdapter) => void): void {
  if (host.httpAdapter) return hook(host.httpAdapter);
  const { get, set } = Object.getOwnPropertyDescriptor(HttpAdapterHost.prototype, 'httpAdapter') ?? {};
  if (!get || !set) throw changedPackage('@nestjs/core', 'the setter HttpAdapterHost.httpAdapter');
  Object.defineProperty(host, 'httpAdapter', {
    configurable: true,
    get,
    set(adapter: AbstractHttpAdapter | undefined) {
      // A microservice or a standalone context has no adapter.
      if (adapter) hook(adapter);
      set.call(host, adapter);
    },
  });
}

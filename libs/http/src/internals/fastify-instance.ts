import { changedPackage } from './changed-package.js';

/** Fastify keeps these under symbols, and has no way to change them once the instance exists. */
function privateState<T>(fastify: object, name: 'fastify.hooks' | 'fastify.options'): T {
  const key = Object.getOwnPropertySymbols(fastify).find((symbol) => symbol.description === name);
  const state = key && (fastify as Record<symbol, T | undefined>)[key];
  if (!state) throw changedPackage('fastify', `the symbol ${name}`);
  return state;
}

/** `addHook()` would come after Nest's hooks for CORS and middleware, which may respond by themselves. */
export function addFirstRequestHook(fastify: object, hook: (...args: never[]) => void): void {
  const { onRequest } = privateState<{ onRequest?: unknown }>(fastify, 'fastify.hooks');
  if (!Array.isArray(onRequest)) throw changedPackage('fastify', 'its list of onRequest hooks');
  onRequest.unshift(hook);
}

/** Sets the option `frameworkErrors`, which gets what the router refuses before any hook runs. */
export function setFrameworkErrors(fastify: object, handler: (...args: never[]) => void): void {
  privateState<{ frameworkErrors?: unknown }>(fastify, 'fastify.options').frameworkErrors = handler;
}

import { changedPackage } from './changed-package.js';

// Where @opentelemetry/api registers itself for other copies of it to find. Reading it there needs no dependency.
const API = Symbol.for('opentelemetry.js.api.1');
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');

interface Span {
  setAttributes(attributes: Record<string, string>): unknown;
}

interface ContextManager {
  active(): { getValue(key: symbol): Span | undefined };
}

function contextManager(): ContextManager | undefined {
  return (globalThis as { [API]?: { context?: ContextManager } })[API]?.context;
}

export function checkOpenTelemetry(): void {
  const manager = contextManager();
  if (manager && typeof manager.active?.().getValue !== 'function') {
    throw changedPackage('@opentelemetry/api', 'its global context manager');
  }
}

export function activeSpan(): Span | undefined {
  return contextManager()?.active().getValue(SPAN);
}

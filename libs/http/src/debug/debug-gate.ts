import {
  callerKey,
  isRecord,
  SetupError,
  storeKey,
  updateRecord,
  type AuditLog,
  type Fault,
  type GuardiaStore,
} from '#core';
import type { Exchange } from '../exchange/exchange.js';
import { userOf } from '../options/identify.js';
import type { DebugOptions } from '../options/http-options.js';
import { debugRequestOf, setDebugRequest, type DebugRequest } from './debug-request.js';
import { useDebugWindow } from './debug-window.js';
import { DebugErrors } from '../errors/debug.errors.js';

function scopesOfUser(request: unknown): readonly unknown[] {
  const user = userOf(request);
  const scopes = isRecord(user) ? (user.scope ?? user.scopes ?? user.scp) : undefined;
  if (typeof scopes === 'string') return scopes.split(/\s+/);
  return Array.isArray(scopes) ? scopes : [];
}

/** Decides who gets the `debug` block. */
export class DebugGate {
  readonly restricted: boolean;

  constructor(
    private readonly options: DebugOptions,
    private readonly store: GuardiaStore,
    private readonly audit: AuditLog,
  ) {
    const developing = process.env.NODE_ENV === 'development' || process.env.NODE_ENV === 'test';
    const { mode = developing ? 'open' : 'restricted' } = options;
    if (mode !== 'open' && mode !== 'restricted') {
      throw new SetupError(
        'GuardiaModule',
        `the option debug.mode is "${mode}".`,
        'Use "open" or "restricted".',
      );
    }
    this.restricted = mode === 'restricted';
  }

  readHeader(exchange: Exchange): readonly Fault[] | undefined {
    const value = exchange.header('x-grd-debug')?.toLowerCase();
    if (value === undefined || value === 'false') return undefined;
    if (value !== 'true') return DebugErrors.INVALID_DEBUG_HEADER_VALUE({ field: 'X-Grd-Debug' }).faults;
    setDebugRequest(exchange, {
      arrivedAtMs: performance.now(),
      state: this.restricted ? 'asked' : 'granted',
    });
    return undefined;
  }

  /** After the guards, for a request that asked in restricted mode. */
  async authorize(exchange: Exchange, request: DebugRequest): Promise<void> {
    const { scope = 'guardia:debug', scopesOf = scopesOfUser } = this.options;
    const { caller } = exchange;
    const entry = { route: exchange.route?.name, caller };
    try {
      if (!scopesOf(exchange.request)?.includes(scope)) throw DebugErrors.DEBUG_NOT_ALLOWED({ scope });
      const key = storeKey('debug', [callerKey(caller)]);
      await updateRecord(this.store, key, (stored) => useDebugWindow(stored, Date.now()));
    } catch (error) {
      request.state = 'refused';
      this.audit.record({ ...entry, action: 'debug.refused', reason: (error as { reason?: string }).reason });
      throw error;
    }
    request.state = 'granted';
    this.audit.record({ ...entry, action: 'debug.used' });
  }

  /** Records the refusal for a request that failed before it could be authorized. */
  settle(exchange: Exchange, reason: string | undefined): void {
    const request = debugRequestOf(exchange);
    if (request?.state !== 'asked') return;
    request.state = 'refused';
    this.audit.record({ action: 'debug.refused', route: exchange.route?.name, reason });
  }
}

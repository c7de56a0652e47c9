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
import { userOf } from '../exchange/identify.js';
import type { DebugOptions } from '../http-options.js';
import { useDebugWindow } from './debug-window.js';
import { DebugErrors } from './debug.errors.js';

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
    exchange.debug = this.restricted ? 'asked' : 'granted';
    return undefined;
  }

  /** After the guards, for a request that asked in restricted mode. */
  async authorize(exchange: Exchange): Promise<void> {
    const { scope = 'guardia:debug', scopesOf = scopesOfUser } = this.options;
    const { caller } = exchange;
    const entry = { route: exchange.plan?.route.name, caller };
    try {
      if (!scopesOf(exchange.request)?.includes(scope)) throw DebugErrors.DEBUG_NOT_ALLOWED({ scope });
      const key = storeKey('debug', [callerKey(caller)]);
      await updateRecord(this.store, key, (stored) => useDebugWindow(stored, Date.now()));
    } catch (error) {
      exchange.debug = 'refused';
      this.audit.record({ ...entry, action: 'debug.refused', reason: (error as { reason?: string }).reason });
      throw error;
    }
    exchange.debug = 'granted';
    this.audit.record({ ...entry, action: 'debug.used' });
  }

  /** Records the refusal for a request that failed before it could be authorised. */
  settle(exchange: Exchange, reason: string | undefined): void {
    if (exchange.debug !== 'asked') return;
    exchange.debug = 'refused';
    this.audit.record({ action: 'debug.refused', route: exchange.plan?.route.name, reason });
  }
}

import { HttpException } from '@nestjs/common';
import { MAX_FAULTS, toErrorItem, type Fault } from './fault.js';

const BRAND = Symbol.for('nestjs-guardia.error');

/** What can go with one throw of a declared error. */
export interface ErrorDetails {
  /** The input at fault, such as `lines.0.amount`. */
  readonly field?: string;
  /** Logged, never sent. */
  readonly cause?: unknown;
  /** Sent as `Retry-After`, rounded up to a positive whole number. */
  readonly retryAfterSeconds?: number;
}

/** A coded failure. Make one with a catalogue from `defineErrors`. */
export class GuardiaError extends HttpException {
  readonly faults: readonly Fault[];
  readonly reason: string;
  readonly retryAfterSeconds: number | undefined;

  /** Several faults are reported together, under the status of the first. */
  constructor(faults: readonly Fault[], details: Omit<ErrorDetails, 'field'> = {}) {
    const first = faults[0];
    if (!first) throw new TypeError('A GuardiaError needs at least one fault.');
    const { status, reason } = first.definition;
    const kept = faults.filter((fault) => fault.definition.status === status).slice(0, MAX_FAULTS);
    super({ errors: kept.map((fault) => toErrorItem(fault)) }, status, { cause: details.cause });
    this.message = toErrorItem(first).message;
    this.faults = kept;
    this.reason = reason;
    this.retryAfterSeconds = details.retryAfterSeconds;
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** Makes `instanceof` hold across the ESM and CommonJS builds. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== GuardiaError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

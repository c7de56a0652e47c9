import { SetupError, type IsolationLevel } from '#core';
import type { IdempotencyOptions, IdempotentOptions } from './idempotency-options.js';

const MIN_RETENTION_HOURS = 2;
const MAX_RETENTION_HOURS = 24 * 3650;
const MAX_LEASE_SECONDS = 3600 * MIN_RETENTION_HOURS;
const BUSINESS_REFUSALS = [402, 404, 409, 422];

/** One handler's options, checked and with their defaults. */
export interface Policy {
  /** `Controller.method`. */
  readonly place: string;
  readonly retentionMs: number;
  readonly leaseMs: number;
  readonly requiresKey: boolean;
  readonly transactional: boolean;
  readonly isolationLevel: IsolationLevel | undefined;
  readonly storedStatuses: readonly number[];
}

export function policyOf(place: string, own: IdempotentOptions, app: IdempotencyOptions = {}): Policy {
  const { transactional = false, isolationLevel, storedStatuses = BUSINESS_REFUSALS } = own;
  const retentionHours = own.retentionHours ?? app.retentionHours ?? 24;
  const leaseSeconds = own.leaseSeconds ?? app.leaseSeconds ?? 15;
  const refuse = (problem: string, fix: string): never => {
    throw new SetupError(place, problem, fix);
  };
  if (!(retentionHours >= MIN_RETENTION_HOURS && retentionHours <= MAX_RETENTION_HOURS)) {
    refuse(`retentionHours is ${retentionHours}.`, `Use ${MIN_RETENTION_HOURS} to ${MAX_RETENTION_HOURS}.`);
  }
  if (!(leaseSeconds > 0 && leaseSeconds <= MAX_LEASE_SECONDS)) {
    refuse(`leaseSeconds is ${leaseSeconds}.`, `Use a number above 0 and up to ${MAX_LEASE_SECONDS}.`);
  }
  if (!storedStatuses.every((status) => Number.isInteger(status) && status >= 400 && status <= 599)) {
    refuse(
      `storedStatuses is [${storedStatuses}].`,
      'List statuses from 400 to 599; successes are always stored.',
    );
  }
  if (isolationLevel && !transactional) {
    refuse('isolationLevel is set, but there is no transaction.', 'Add `transactional: true`.');
  }
  return {
    place,
    retentionMs: Math.ceil(retentionHours * 3_600_000),
    leaseMs: Math.ceil(leaseSeconds * 1000),
    requiresKey: own.required !== false,
    transactional,
    isolationLevel: isolationLevel ?? (transactional ? app.isolationLevel : undefined),
    storedStatuses,
  };
}

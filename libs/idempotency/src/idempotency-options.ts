import type { IsolationLevel } from '#core';

/** How long keys are held, for the whole app or for one handler. */
export interface IdempotencyLifetimes {
  /** How long a result is replayed. At least 2. Default: 24. */
  readonly retentionHours?: number;
  /** How long a key stays claimed after its instance has died. It is renewed while the handler runs. Default: 15. */
  readonly leaseSeconds?: number;
}

/** The `idempotency` option of `GuardiaModule`. */
export interface IdempotencyOptions extends IdempotencyLifetimes {
  /** Encrypts records at rest: 32 characters or more each, newest first. The first encrypts, and each decrypts. */
  readonly secrets?: readonly string[];
  /** For each handler with `transactional: true` that sets none of its own. Default: the data source's. */
  readonly isolationLevel?: IsolationLevel;
}

/** Options of `@Idempotent()`. */
export interface IdempotentOptions extends IdempotencyLifetimes {
  /** `false` lets a request with no `Idempotency-Key` run. Nothing protects its retries. Default: `true`. */
  readonly required?: boolean;
  /** Commits the handler's writes and the stored response in one transaction. Needs a `TypeOrmStore`. */
  readonly transactional?: boolean;
  /** Of that transaction. Default: the module's `idempotency.isolationLevel`, or else the data source's. */
  readonly isolationLevel?: IsolationLevel;
  /** The failures that are stored and replayed; others free the key. Default: `[402, 404, 409, 422]`. */
  readonly storedStatuses?: readonly number[];
  /** On an event handler, the name that its handled events are kept under. Default: `Controller.method`. */
  readonly consumer?: string;
}

export interface IdempotencyModuleOptions {
  readonly idempotency?: IdempotencyOptions;
  readonly limits?: {
    /** The size of an upload that an `@Idempotent()` handler reads itself, which waits on disk. Default: 100 MiB. */
    readonly uploadBytes?: number;
  };
}

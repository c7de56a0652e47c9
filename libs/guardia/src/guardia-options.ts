import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { AuditOptions, StoreOptions } from '#core';
import type { HttpOptions } from '#http';
import type { IdempotencyModuleOptions } from '#idempotency';
import type { ListingOptions } from '#listing';
import type { LocksModuleOptions } from '#locks';

/** Every option has a default. */
export interface GuardiaOptions
  extends
    HttpOptions,
    StoreOptions,
    AuditOptions,
    ListingOptions,
    IdempotencyModuleOptions,
    LocksModuleOptions {
  /** Past one of these, the answer is a 4xx that names it. */
  readonly limits?: HttpOptions['limits'] & ListingOptions['limits'] & IdempotencyModuleOptions['limits'];
}

export interface GuardiaAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  /** Receives what `inject` names. */
  readonly useFactory: (...dependencies: never[]) => GuardiaOptions | Promise<GuardiaOptions>;
}

import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { AuditOptions, StoreOptions } from '#core';
import type { HttpLimits, HttpOptions } from '#http';

/** Every option has a default. */
export interface GuardiaOptions extends HttpOptions, StoreOptions, AuditOptions {
  /** Past one of these, the answer is a 4xx that names it. */
  readonly limits?: HttpLimits;
}

export interface GuardiaAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  /** Receives what `inject` names. */
  readonly useFactory: (...dependencies: never[]) => GuardiaOptions | Promise<GuardiaOptions>;
}

import { Inject, Optional, type OnModuleInit } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { SetupError } from '#core';

export const MODULE_PRESENT = Symbol.for('nestjs-guardia.module-present');

export function moduleMissing(): SetupError {
  return new SetupError(
    'GuardiaModule',
    'a controller has its decorators or parts, but the app does not import it.',
    'Add GuardiaModule.forRoot() to the imports of the root module.',
  );
}

/**
 * The base of an enhancer that cannot work without the module. If Nest made it, an app without the module fails at
 * startup. The check waits for `init()`, so that a controller's unit test needs no module.
 */
export class RequiresModule implements OnModuleInit {
  /** @internal */
  @Optional() @Inject(MODULE_PRESENT) protected readonly modulePresent?: boolean;
  /**
   * Every app has this provider, so only an instance that was made with `new` lacks it.
   * @internal
   */
  @Optional() @Inject(ApplicationConfig) private readonly injected?: unknown;

  onModuleInit(): void {
    if (this.injected && !this.modulePresent) throw moduleMissing();
  }
}

import { declare } from './declarations.js';

export const NO_ENVELOPE = 'nestjs-guardia:no-envelope';

/** Sends a route's or a controller's values as they are, such as a health report. The trace headers stay. */
export function NoEnvelope(): MethodDecorator & ClassDecorator {
  return declare(NO_ENVELOPE, true);
}

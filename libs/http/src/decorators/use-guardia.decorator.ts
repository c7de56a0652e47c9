import { ADOPTED, guardiaDecorator } from './guardia-decorator.js';

/** Puts a route or a controller under the standard, in an app with `optIn: true` or `envelope: false`. */
export function UseGuardia(): MethodDecorator & ClassDecorator {
  return guardiaDecorator(ADOPTED, true);
}

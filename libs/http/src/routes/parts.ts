import type { Type } from '@nestjs/common';
import type { RouteParts } from '../exchange/route.js';

/** These mark the three classes that users can add by themselves. Unlike `instanceof`, they hold across builds. */
const BRANDS: Readonly<Record<keyof RouteParts, symbol>> = {
  interceptor: Symbol.for('nestjs-guardia.interceptor'),
  pipe: Symbol.for('nestjs-guardia.validation-pipe'),
  filter: Symbol.for('nestjs-guardia.exception-filter'),
};

export function markAsPart(part: keyof RouteParts, type: Type): void {
  Object.defineProperty(type.prototype, BRANDS[part], { value: true });
}

/** Whether a class or an instance is that part, or extends it. */
export function isPart(part: keyof RouteParts, enhancer: unknown): boolean {
  return BRANDS[part] in Object(typeof enhancer === 'function' ? enhancer.prototype : enhancer);
}

export function partsAmong(enhancers: readonly unknown[]): RouteParts {
  const has = (part: keyof RouteParts): boolean => enhancers.some((enhancer) => isPart(part, enhancer));
  return { interceptor: has('interceptor'), pipe: has('pipe'), filter: has('filter') };
}

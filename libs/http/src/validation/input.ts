import { GuardiaError, type Fault } from '#core';

/** An argument's value, and how it came. */
export interface Input {
  readonly value: unknown;
  readonly source: 'body' | 'query' | 'param';
  /** The name in `@Query('name')`, or else empty. */
  readonly path: string;
  /** A URL or a form has only text. */
  readonly isText: boolean;
}

export function refuse(faults: readonly Fault[]): void {
  if (faults.length > 0) throw new GuardiaError(faults);
}

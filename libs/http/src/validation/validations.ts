import type { Exchange } from '../exchange/exchange.js';

const VALIDATIONS = Symbol.for('nestjs-guardia.validations');

export interface FailedValidation {
  readonly error: unknown;
  /** The parameter's name, for an error that does not say it. */
  readonly field: string | undefined;
}

type Validations = Promise<FailedValidation[]>[];

/** Nest stops at the first parameter that fails. Noting each check lets the filter report them all. */
export function recordValidation<T>(exchange: Exchange, check: Promise<T>, field?: string): Promise<T> {
  const outcome = check.then(
    () => [],
    (error: unknown) => [{ error, field }],
  );
  exchange.note(VALIDATIONS, [...(exchange.recall<Validations>(VALIDATIONS) ?? []), outcome]);
  return check;
}

/** Waits for the checks of all parameters. `undefined` if none was started. */
export function failedValidations(exchange: Exchange): Promise<FailedValidation[]> | undefined {
  const validations = exchange.recall<Validations>(VALIDATIONS);
  return validations && Promise.all(validations).then((each) => each.flat());
}

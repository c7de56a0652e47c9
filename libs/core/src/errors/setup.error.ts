/** A mistake in how the app is put together. It names the place, the problem and the fix. */
export class SetupError extends Error {
  override readonly name = 'GuardiaSetupError';

  constructor(place: string, problem: string, fix: string) {
    super(`${place}: ${problem} ${fix}`);
  }
}

/** Returns a numeric option, or refuses it at start-up. */
export function positiveInteger(option: string, value: number): number {
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new SetupError('GuardiaModule', `the option ${option} is ${value}.`, 'Use a positive whole number.');
}

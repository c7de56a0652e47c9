/** A size or an offset is written into the SQL, and a query may have been built by hand. */
export function checkCount(name: string, value: number, least: number): void {
  if (Number.isSafeInteger(value) && value >= least) return;
  throw new RangeError(`A list's ${name} must be a whole number from ${least}, and is ${String(value)}.`);
}

/** A module hook that gives the test and the library TypeORM 0.3.20. */
export function resolve(
  specifier: string,
  context: object,
  next: (specifier: string, context: object) => unknown,
) {
  return next(specifier.replace(/^typeorm(?=\/|$)/, 'typeorm-0.3'), context);
}

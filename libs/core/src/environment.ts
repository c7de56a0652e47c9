/** A stray space or a capital letter in `NODE_ENV` must not turn off the checks that guard production. */
export function isProduction(): boolean {
  return process.env.NODE_ENV?.trim().toLowerCase() === 'production';
}

/** Joins with OR as a balanced tree, since SQLite limits the depth of an expression. */
export function anyOf(conditions: readonly string[]): string {
  if (conditions.length <= 8) return `(${conditions.join(' OR ')})`;
  const half = conditions.length >> 1;
  return `(${anyOf(conditions.slice(0, half))} OR ${anyOf(conditions.slice(half))})`;
}

export const escapeRegExp = (text: string): string => text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');

/** A pattern for a name, quoted or not. */
export const namePattern = (name: string): string => `["\`]?${escapeRegExp(name)}["\`]?`;

/** Whether the SQL reads a column of the alias. */
export function readsAlias(sql: string, alias: string): boolean {
  return new RegExp(`(?<![\\w."\`])${namePattern(alias)}\\.`, 'i').test(sql);
}

/** Whether the SQL has one of the names with no alias before it. */
export function hasBareName(sql: string, names: readonly string[]): boolean {
  return new RegExp(`(?<![\\w.:"\`])(${names.map(namePattern).join('|')})(?!\\w)`, 'i').test(sql);
}

/** Whether a subquery in the SQL gives this alias to a table of its own. */
export function declaresAlias(sql: string, alias: string): boolean {
  return new RegExp(
    `\\b(FROM|JOIN)\\s+([\\w."\`]+\\s+(AS\\s+)?)?${namePattern(alias)}(?![\\w."\`])`,
    'i',
  ).test(sql);
}

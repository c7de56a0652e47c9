export const escapeRegExp = (text: string): string => text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');

/** A pattern for a name, quoted or not. */
export const namePattern = (name: string): string => `["\`]?${escapeRegExp(name)}["\`]?`;

/** Whether the SQL reads a column of the alias. */
export function readsAlias(sql: string, alias: string): boolean {
  return new RegExp(`(?<![\\w."\`])${namePattern(alias)}\\.`, 'i').test(sql);
}

export const withoutColumnsOf = (sql: string, alias: string): string =>
  sql.replace(new RegExp(`(?<![\\w."\`])${namePattern(alias)}\\.[\\w"\`]+`, 'g'), '');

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

/** Whether the SQL has the name anywhere, with an alias or a schema before it or not. */
export const hasWord = (sql: string, name: string): boolean =>
  new RegExp(`(?<!\\w)${escapeRegExp(name)}(?!\\w)`, 'i').test(sql);

const KEYWORD = /^(AND|OR|NOT|IS|NULL|IN|I?LIKE|BETWEEN|TRUE|FALSE|AS|BINARY|SELECT|WHERE|ON|INNER|LEFT)$/i;
/** Text, a parameter or a cast, a subquery's table, a name with a dot, a function, and a number. */
const NOT_BARE =
  /'[^']*'|:+(\.{3})?\w+|\b(FROM|JOIN)\s+[\w."`]+\s+(AS\s+)?[\w"`]+|[\w"`]+(\.[\w"`*]+)+|\w+\s*\(|\b\d+\b/gi;

/** The words of a condition that may be columns with no alias before them. */
export function bareNames(sql: string): string[] {
  const words =
    sql
      .replace(/\bDISTINCT\s+FROM\b/gi, '=')
      .replace(NOT_BARE, ' ')
      .match(/[\p{L}\p{N}_$]+/gu) ?? [];
  return words.filter((word) => !KEYWORD.test(word));
}

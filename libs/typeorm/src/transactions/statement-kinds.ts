const LEADING_COMMENTS = /^(?:\s+|\/\*[^]*?\*\/|--[^\n]*)*/;
const WRITE = /^(?:INSERT|UPDATE|DELETE|MERGE|REPLACE|CALL)\b|^WITH\b[^]*[()]\s*(?:INSERT|UPDATE|DELETE)\s/i;
const END = /^(?:COMMIT|END|ABORT|ROLLBACK(?!(?:\s+\w+)?\s+TO\b))\b/i;
// MySQL commits the open transaction before each of these.
const IMPLICIT_COMMIT =
  /^(?:BEGIN(?!\s+NOT\b)|START\s+TRANSACTION|TRUNCATE|ALTER|RENAME|LOCK\s+TABLES?|(?:CREATE|DROP)(?!(?:\s+OR\s+REPLACE)?\s+TEMPORARY\b))\b/i;

// These go by a statement's first words: enough to catch a mistake, which is all that they are for.

export function isWrite(sql: string): boolean {
  return WRITE.test(sql.replace(LEADING_COMMENTS, ''));
}

export function endsTransaction(sql: string, driverType: string): boolean {
  const statement = sql.replace(LEADING_COMMENTS, '');
  const isMysql = driverType === 'mysql' || driverType === 'mariadb';
  return END.test(statement) || (isMysql && IMPLICIT_COMMIT.test(statement));
}

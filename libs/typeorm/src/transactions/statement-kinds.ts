import type { TransactionDialect } from './dialects/transaction-dialect.js';

/** What a rollback would take away: nothing, row locks, or changes. A statement that may write counts as a write. */
export type Effect = 'read' | 'lock' | 'write';

/** What a statement does, as far as its words tell. */
export interface StatementKind {
  readonly effect: Effect;
  /** It changes rows for certain, as opposed to a call of a function that may. */
  readonly isPlainWrite: boolean;
  /** It writes nothing unless the database reports changed rows. */
  readonly reportsChanges: boolean;
  /** It may have changed the session's role. */
  readonly mayChangeSettings: boolean;
  readonly ends: 'commit' | 'rollback' | undefined;
  readonly savepoint:
    { readonly action: 'create' | 'release' | 'restore'; readonly name: string } | undefined;
}

// Comments, then quoted texts and names. MySQL runs what is inside /*! */.
const NOT_CODE = {
  standard:
    /(--[^\n]*|\/\*[^]*?\*\/)|\bE'[^'\\]*(?:(?:\\[^]|'')[^'\\]*)*'|'[^']*'|"[^"]*"|(?<![\w$])\$([A-Z_]\w*|)\$[^]*?\$\2\$/gi,
  mysql:
    /(--\s[^\n]*|#[^\n]*|\/\*M?!\d*|\/\*[^]*?\*\/)|'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"|`[^`]*`/g,
};
const PLAIN_WRITE =
  /^(?:INSERT|UPDATE|DELETE|MERGE|REPLACE|CALL)\b|^WITH\b[^]*[()]\s*(?:INSERT|UPDATE|DELETE|MERGE)\s/i;
const ROW_CHANGE = /^(?:INSERT|UPDATE|DELETE|MERGE|REPLACE)\b/i;
const QUERY = /^[(\s]*(?:SELECT|WITH|SHOW|VALUES|TABLE)\b/i;
const LOCKING = /\bFOR\s+(?:NO\s+KEY\s+|KEY\s+)?(?:UPDATE|SHARE)\b|\bLOCK\s+IN\s+SHARE\b/i;
const CALLS = /([\w$]+)\s*\(/g;
const HARMLESS_BEFORE_BRACKET = new Set(
  (
    'SELECT FROM WHERE AND OR NOT IN ON AS JOIN EXISTS ANY ALL BY HAVING UNION DISTINCT WHEN THEN ELSE OVER FILTER ' +
    'USING VALUES LATERAL ROW ARRAY INDEX CAST COUNT SUM AVG MIN MAX COALESCE NULLIF GREATEST LEAST LOWER UPPER ' +
    'CONCAT LENGTH ABS ROUND NOW'
  ).split(' '),
);
const ROLLBACK = /^(?:ABORT|ROLLBACK(?!(?:\s+\w+)?\s+TO\b))\b/i;
const COMMIT = {
  standard: /^(?:COMMIT|END|PREPARE\s+TRANSACTION)\b/i,
  // MySQL also commits before each of these.
  mysql:
    /^(?:COMMIT|BEGIN(?!\s+NOT\b)|START\s+TRANSACTION|XA|TRUNCATE|ALTER|RENAME|GRANT|REVOKE|FLUSH|RESET|SET\s+PASSWORD|(?:LOCK|ANALYZE|CHECK|OPTIMIZE|REPAIR)\s+(?:\w+\s+)?TABLES?|(?:CREATE|DROP)(?!(?:\s+OR\s+REPLACE)?\s+(?:TEMPORARY|PREPARE)\b))\b/i,
};
const SAVEPOINT =
  /^\s*(SAVEPOINT|RELEASE|ROLLBACK)(?:\s+(?:WORK|TRANSACTION))?(?:\s+TO)?(?:\s+SAVEPOINT)?\s+["`]?([^"`\s;]+)["`]?[\s;]*$/i;
const SAVEPOINT_ACTIONS = { SAVEPOINT: 'create', RELEASE: 'release', ROLLBACK: 'restore' } as const;

type Syntax = TransactionDialect['syntax'];

function statementsOf(sql: string, syntax: Syntax): string[] {
  const code = sql.replace(NOT_CODE[syntax], (_match, comment?: string) => (comment ? ' ' : ' _ '));
  // The body of such a function has semicolons and an END of its own.
  const parts =
    syntax === 'standard' && /\bBEGIN\s+ATOMIC\b|\bCREATE\s+TRIGGER\b[^;]*\bBEGIN\b/i.test(code)
      ? [code]
      : code.split(';');
  return parts.map((each) => each.trim()).filter(Boolean);
}

function callsUnknownFunction(code: string): boolean {
  for (const [, name] of code.matchAll(CALLS))
    if (!HARMLESS_BEFORE_BRACKET.has(name!.toUpperCase())) return true;
  return false;
}

function effectOf(code: string, syntax: Syntax): Effect {
  // On MySQL a rollback does not undo a SET.
  const isQuery = QUERY.test(code) || (syntax === 'mysql' && /^SET\s/i.test(code));
  if (!isQuery || PLAIN_WRITE.test(code) || /\bINTO\b/i.test(code) || callsUnknownFunction(code))
    return 'write';
  return LOCKING.test(code) ? 'lock' : 'read';
}

function savepointOf(sql: string): StatementKind['savepoint'] {
  const [, verb, name] = SAVEPOINT.exec(sql) ?? [];
  if (!verb || !name) return undefined;
  return { action: SAVEPOINT_ACTIONS[verb.toUpperCase() as 'SAVEPOINT'], name: name.toLowerCase() };
}

export function kindOf(sql: string, syntax: Syntax): StatementKind {
  const statements = statementsOf(sql, syntax);
  const has = (pattern: RegExp): boolean => statements.some((code) => pattern.test(code));
  const effects = statements.map((code) => effectOf(code, syntax));
  const ends = has(ROLLBACK) ? 'rollback' : has(COMMIT[syntax]) ? 'commit' : undefined;
  return {
    effect: effects.includes('write') ? 'write' : effects.includes('lock') ? 'lock' : 'read',
    isPlainWrite: has(PLAIN_WRITE),
    reportsChanges: statements.length === 1 && has(/^(?:UPDATE|DELETE)\b/i),
    mayChangeSettings: statements.some((code, index) => effects[index] === 'write' && !ROW_CHANGE.test(code)),
    ends,
    savepoint: ends ? undefined : savepointOf(sql),
  };
}

import type { TransactionDialect } from './dialects/transaction-dialect.js';
import { HARMLESS_CALLS } from './harmless-calls.js';

/** What a rollback would take away: nothing, row locks, or changes. A statement that may write counts as a write. */
export type Effect = 'read' | 'lock' | 'write';

export interface SavepointStep {
  readonly action: 'create' | 'release' | 'restore';
  readonly name: string;
}

/** What a statement does, as far as its words tell. */
export interface StatementKind {
  readonly effect: Effect;
  /** It changes rows for certain, as opposed to a call of a function that may. */
  readonly isPlainWrite: boolean;
  /** The database reports how many rows it has changed, though not what triggers did. */
  readonly reportsChanges: boolean;
  /** It may have changed a setting or the role, or taken a lock that outlasts the transaction. */
  readonly mayChangeSession: boolean;
  readonly ends: 'commit' | 'rollback' | undefined;
  readonly savepoints: readonly SavepointStep[];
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
const SET = /^SET\s/i;
const QUERY = /^[(\s]*(?:SELECT|WITH|SHOW|VALUES|TABLE)\b/i;
const LOCKING = /\bFOR\s+(?:NO\s+KEY\s+|KEY\s+)?(?:UPDATE|SHARE)\b|\bLOCK\s+IN\s+SHARE\b/i;
const CALLS = /(?<![\w$.])([\w$.]+)\s*\(/g;
const ROLLBACK = /^(?:ABORT|ROLLBACK(?!(?:\s+\w+)?\s+TO\b))\b/i;
const COMMIT = {
  standard: /^(?:COMMIT|END|PREPARE\s+TRANSACTION)\b/i,
  // MySQL also commits before each of these.
  mysql:
    /^(?:COMMIT|BEGIN(?!\s+NOT\b)|START\s+TRANSACTION|XA|TRUNCATE|ALTER|RENAME|GRANT|REVOKE|FLUSH|RESET|SET\s+PASSWORD|SET\s[^]*(?<!(?<!@)@)\bAUTOCOMMIT|(?:LOCK|ANALYZE|CHECK|OPTIMIZE|REPAIR)\s+(?:\w+\s+)?TABLES?|(?:CREATE|DROP)(?!(?:\s+OR\s+REPLACE)?\s+(?:TEMPORARY|PREPARE)\b))\b/i,
};
const SAVEPOINT =
  /^(SAVEPOINT|RELEASE|ROLLBACK)(?:\s+(?:WORK|TRANSACTION))?(?:\s+TO)?(?:\s+SAVEPOINT)?\s+(?:\$_)?(\S+)$/i;
const SAVEPOINT_ACTIONS = { SAVEPOINT: 'create', RELEASE: 'release', ROLLBACK: 'restore' } as const;

type Syntax = TransactionDialect['syntax'];

/** A quoted name stays recognizable, but can be taken for no keyword. */
function maskOf(match: string, comment: string | undefined): string {
  if (comment) return ' ';
  return /^["`]/.test(match) ? ` $_${match.slice(1, -1).replace(/\W/g, '_')} ` : ' _ ';
}

function statementsOf(sql: string, syntax: Syntax): string[] {
  const code = sql.replace(NOT_CODE[syntax], maskOf);
  // The body of such a function has semicolons and an END of its own.
  const parts =
    syntax === 'standard' && /\bBEGIN\s+ATOMIC\b|\bCREATE\s+TRIGGER\b[^;]*\bBEGIN\b/i.test(code)
      ? [code]
      : code.split(';');
  return parts.map((each) => each.trim()).filter(Boolean);
}

function callsUnknownFunction(code: string): boolean {
  for (const [, name] of code.matchAll(CALLS)) if (!HARMLESS_CALLS.has(name!.toUpperCase())) return true;
  return false;
}

function effectOf(code: string, syntax: Syntax): Effect {
  // On MySQL a rollback does not undo a SET.
  const isQuery = QUERY.test(code) || (syntax === 'mysql' && SET.test(code));
  if (!isQuery || PLAIN_WRITE.test(code) || /\bINTO\b/i.test(code) || callsUnknownFunction(code))
    return 'write';
  return LOCKING.test(code) ? 'lock' : 'read';
}

function savepointSteps(code: string): SavepointStep[] {
  const [, verb, name] = SAVEPOINT.exec(code) ?? [];
  if (!verb || !name) return [];
  return [{ action: SAVEPOINT_ACTIONS[verb.toUpperCase() as 'SAVEPOINT'], name: name.toLowerCase() }];
}

export function kindOf(sql: string, syntax: Syntax): StatementKind {
  const all = statementsOf(sql, syntax);
  const statements = all.filter((code) => !SAVEPOINT.test(code) || ROLLBACK.test(code));
  const has = (pattern: RegExp): boolean => statements.some((code) => pattern.test(code));
  const effects = statements.map((code) => effectOf(code, syntax));
  const ends = has(ROLLBACK) ? 'rollback' : has(COMMIT[syntax]) ? 'commit' : undefined;
  return {
    effect: effects.includes('write') ? 'write' : effects.includes('lock') ? 'lock' : 'read',
    isPlainWrite: has(PLAIN_WRITE),
    reportsChanges: all.length === 1 && has(/^(?:UPDATE|DELETE)\b/i),
    mayChangeSession: statements.some(
      (code, index) => SET.test(code) || (effects[index] === 'write' && !ROW_CHANGE.test(code)),
    ),
    ends,
    savepoints: all.flatMap(savepointSteps),
  };
}

import { codeOf, nameOf, type Syntax } from './sql-code.js';

/** What a rollback would undo. A `lock` is a row lock, or whatever a built-in function does. */
export type Effect = 'read' | 'lock' | 'write';

export interface SavepointStep {
  readonly action: 'create' | 'release' | 'restore';
  readonly name: string;
}

/** What the text of a message shows. It may hold several statements. */
export interface StatementKind {
  /** Anything but a query is a write. A query may still call a function that writes, which only the database knows. */
  readonly effect: Effect;
  /** False for a write that only controls the session or the transaction. */
  readonly mayChangeRows: boolean;
  /** Whether it is more than queries and changes of rows. If it fails, a part of it may have happened. */
  readonly mayChangeSession: boolean;
  readonly mayCallFunction: boolean;
  /** Whether it sets a variable or a setting, or takes a named lock, so that later statements need its connection. */
  readonly mayLeaveState: boolean;
  readonly ends: 'commit' | 'rollback' | undefined;
  readonly savepoints: readonly SavepointStep[];
}

const QUERY = /^[(\s]*(?:SELECT|WITH|SHOW|VALUES|TABLE|EXPLAIN(?![^]*\bANALY[SZ]E\b))\b/i;
const WRITING_QUERY = /\bINTO\b(?!\s*@)|^[(\s]*WITH\b[^]*[()]\s*(?:UPDATE|DELETE)\s/i;
const ROW_CHANGE = /^(?:INSERT|UPDATE|DELETE|MERGE|REPLACE)\b/i;
const SET = /^SET\s/i;
// A rollback undoes neither on MySQL.
const MYSQL_EXPRESSION = /^(?:SET|DO)\b/i;
const CONTROL =
  /^(?:SET|RESET|DISCARD|USE|PRAGMA|BEGIN(?!\s+NOT\b)|START|COMMIT|END|ROLLBACK|ABORT|(?:UN)?LOCK|(?:UN)?LISTEN|NOTIFY|PREPARE|DEALLOCATE|DECLARE|FETCH|MOVE|CLOSE|DESC(?:RIBE)?)\b/i;
const LOCKING = /\bFOR\s+(?:NO\s+KEY\s+|KEY\s+)?(?:UPDATE|SHARE)\b|\bLOCK\s+IN\s+SHARE\b/i;
const CALL = /[\w$\x80-\uffff]\s*\(/;
const SETTING_EXPRESSION = /\bset_config\s*\(|\bINTO\s*@|@[\w$]+\s*:=/i;
/** A lock that lasts for the session, and not for the transaction. */
export const SESSION_LOCK = /\b(?:GET_LOCK|pg_(?:try_)?advisory_lock(?:_shared)?)\s*\(/i;
const SESSION_SETTING =
  /^(?:USE|RESET|SET(?!\s+(?:LOCAL|TRANSACTION|CONSTRAINTS)\b))\s|\bset_config\s*\((?![^()]*,\s*true\s*\))/i;
const ROLLBACK = /^(?:ABORT|ROLLBACK(?!(?:\s+\w+)?\s+TO\b))\b/i;
const COMMIT = /^(?:COMMIT|END|PREPARE\s+TRANSACTION)\b/i;
// MySQL also commits before each of these, or changes what a commit does.
const MYSQL_COMMIT =
  /^(?:COMMIT|BEGIN(?!\s+NOT\b)|START\s+TRANSACTION|XA|TRUNCATE|ALTER|RENAME|GRANT|REVOKE|FLUSH|RESET|SET\s+PASSWORD|SET\s[^]*(?<!(?<!@)@)(?:\b|\$_)(?:AUTOCOMMIT|COMPLETION_TYPE)|(?:LOCK|ANALYZE|CHECK|OPTIMIZE|REPAIR)\s+(?:\w+\s+)?TABLES?|(?:CREATE|DROP)(?!(?:\s+OR\s+REPLACE)?\s+(?:TEMPORARY|PREPARE)\b))\b/i;
const SAVEPOINT =
  /^(SAVEPOINT|RELEASE|ROLLBACK)(?:\s+(?:WORK|TRANSACTION))?(?:\s+TO)?(?:\s+SAVEPOINT)?\s+(\S+)$/i;
const SAVEPOINT_ACTIONS = { SAVEPOINT: 'create', RELEASE: 'release', ROLLBACK: 'restore' } as const;

// The body of a function or a trigger has semicolons and an END of its own.
const BODY =
  /(\bCREATE\b[^;]*?\bBEGIN\s+ATOMIC|\bCREATE\s+(?:TEMP\w*\s+)?TRIGGER\b[^;]*?\bBEGIN)(?:\s+|\b[^]*?;\s*)END\b/gi;
const MARIADB_COMPOUND = /(?:^|;)\s*(?:BEGIN\s+NOT\s+ATOMIC|IF|CASE|LOOP|WHILE|REPEAT|FOR)\b/i;
const MARIADB_COMPOUND_PARTS = /;|(?<=\b(?:ATOMIC|THEN|ELSE|DO|LOOP|REPEAT))\b/i;
const MARIADB_SETTINGS = /^SET\s+STATEMENT\b[^]*?\bFOR\s+/i;

function statementsOf(sql: string, syntax: Syntax): string[] {
  const code = codeOf(sql, syntax);
  const parts =
    syntax === 'mysql'
      ? code.split(MARIADB_COMPOUND.test(code) ? MARIADB_COMPOUND_PARTS : ';')
      : code.replace(BODY, '$1').split(';');
  return parts.map((each) => each.trim().replace(MARIADB_SETTINGS, '')).filter(Boolean);
}

function isWrite(code: string, syntax: Syntax): boolean {
  const isQuery = QUERY.test(code) || (syntax === 'mysql' && MYSQL_EXPRESSION.test(code));
  return !isQuery || WRITING_QUERY.test(code);
}

function savepointSteps(code: string): SavepointStep[] {
  const [, verb, name] = SAVEPOINT.exec(code) ?? [];
  if (!verb || !name) return [];
  return [{ action: SAVEPOINT_ACTIONS[verb.toUpperCase() as 'SAVEPOINT'], name: nameOf(name) }];
}

/** Whether it may change a setting beyond the end of a transaction. It is quick for most statements. */
export function setsSession(sql: string, syntax: Syntax): boolean {
  return (
    /\b(?:SET|RESET|USE|set_config)\b/i.test(sql) &&
    statementsOf(sql, syntax).some((code) => SESSION_SETTING.test(code))
  );
}

export function kindOf(sql: string, syntax: Syntax): StatementKind {
  const all = statementsOf(sql, syntax);
  const statements = all.filter((code) => !SAVEPOINT.test(code) || ROLLBACK.test(code));
  const has = (pattern: RegExp): boolean => statements.some((code) => pattern.test(code));
  const writes = statements.filter((code) => isWrite(code, syntax));
  const mayChangeSession = has(SET) || writes.some((code) => !ROW_CHANGE.test(code));
  return {
    effect: writes.length > 0 ? 'write' : has(LOCKING) ? 'lock' : 'read',
    mayChangeRows: writes.some((code) => !CONTROL.test(code)),
    mayChangeSession,
    mayLeaveState: mayChangeSession || has(SETTING_EXPRESSION) || has(SESSION_LOCK),
    mayCallFunction: statements.some((code) => !ROW_CHANGE.test(code) && CALL.test(code)),
    ends: has(ROLLBACK) ? 'rollback' : has(syntax === 'mysql' ? MYSQL_COMMIT : COMMIT) ? 'commit' : undefined,
    savepoints: all.flatMap(savepointSteps),
  };
}

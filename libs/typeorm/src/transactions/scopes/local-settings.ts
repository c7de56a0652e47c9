import type { DatabaseTransaction } from '../database-transaction.js';
import type { Scope } from './scope.js';

const SET =
  /(?:^|;)\s*SET\s+(?:(?:LOCAL|SESSION)\s+)?(?:(ROLE|SCHEMA|TIME\s+ZONE)\b|([\w."]+)\s*(?:=|TO\b))/gi;
const SET_CONFIG = /\bset_config\s*\(\s*(?:'([\w.]+)'|\$(\d+))/gi;
const COMMENTS = /\/\*[^]*?\*\/|^\s*--[^\n]*/gm;
const SPECIAL_NAMES: Readonly<Record<string, string>> = { r: 'role', s: 'search_path', t: 'timezone' };

type Value = string | null;

interface Change {
  readonly name: string;
  readonly value: Value;
  /** Its rollback takes the change back. */
  readonly scope: Scope;
}

/** The names of the PostgreSQL settings that a statement sets. */
export function settingsSetBy(sql: string, parameters: readonly unknown[] = []): string[] {
  const code = sql.replace(COMMENTS, ' ');
  const names = [
    ...[...code.matchAll(SET)].map(([, special, name]) => name ?? SPECIAL_NAMES[special![0]!.toLowerCase()]),
    ...[...code.matchAll(SET_CONFIG)].map(([, name, position]) => name ?? parameters[Number(position) - 1]),
  ];
  return [...new Set(names.map((name) => String(name).replaceAll('"', '').toLowerCase()))];
}

/**
 * A `SET LOCAL` should end with the app's own transaction, but outlives a savepoint. So a search path or a role would
 * reach another tenant's statements. This gives each statement the settings of its own transaction.
 */
export class LocalSettings {
  private readonly initial = new Map<string, Value>();
  private readonly changes: Change[] = [];
  /** What the connection is known to have. */
  private readonly applied = new Map<string, Value>();

  constructor(private readonly database: DatabaseTransaction) {}

  get isEmpty(): boolean {
    return this.initial.size === 0;
  }

  /** Runs a statement that sets `names`. `scope` is rolled back if the statement is. */
  async record<T>(scope: Scope, names: string[], statement: () => Promise<T>): Promise<T> {
    // What the whole transaction sets needs no tracking, until a nested one changes it.
    const tracked = scope.outermostOfRunner ? names : names.filter((name) => this.initial.has(name));
    const unknown = tracked.filter((name) => !this.initial.has(name));
    for (const [name, value] of await this.read(unknown)) this.initial.set(name, value);
    const result = await statement();
    for (const [name, value] of await this.read(tracked)) this.changes.push({ name, value, scope });
    return result;
  }

  async applyFor(scope: Scope): Promise<void> {
    const due = [...this.initial.keys()]
      .map((name) => [name, this.valueFor(scope, name)] as const)
      .filter(([name, value]) => this.applied.get(name) !== value);
    if (due.length === 0) return;
    const calls = due.map((_, index) => `set_config($${2 * index + 1}, $${2 * index + 2}, true)`);
    await this.database.runSql(`SELECT ${calls.join(', ')}`, due.flat());
    for (const [name, value] of due) this.applied.set(name, value);
  }

  /** A rollback to a savepoint has changed them. */
  forgetApplied(): void {
    this.applied.clear();
  }

  private valueFor(scope: Scope, name: string): Value {
    const holds = (change: Change): boolean =>
      change.name === name &&
      !change.scope.isRolledBack &&
      (change.scope.outermostOfRunner?.contains(scope) ?? true);
    const own = this.changes.findLast((change) => holds(change) && change.scope.outermostOfRunner);
    const change = own ?? this.changes.findLast(holds);
    return change ? change.value : this.initial.get(name)!;
  }

  private async read(names: string[]): Promise<[string, Value][]> {
    if (names.length === 0) return [];
    const columns = names.map((_, index) => `current_setting($${index + 1}, true) AS v${index}`);
    const [row] = (await this.database.runSql(`SELECT ${columns.join(', ')}`, names)) as [
      Record<string, Value>,
    ];
    const values = names.map((name, index): [string, Value] => [name, row[`v${index}`] as Value]);
    for (const [name, value] of values) this.applied.set(name, value);
    return values;
  }
}

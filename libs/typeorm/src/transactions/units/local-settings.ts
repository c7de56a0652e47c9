import type { DatabaseTransaction } from '../database-transaction.js';
import { SET_MARK } from '../dialects/postgres.dialect.js';
import { codeOf, nameOf } from '../sql-text/sql-code.js';
import type { Savepoints } from './savepoints.js';
import type { Unit } from './unit.js';
import type { LogEntry } from './work-log.js';

const SET =
  /(?:^|;)\s*(?:RE)?SET\s+(?:(?:LOCAL|SESSION)\s+)?(?:(ROLE|SCHEMA|TIME\s+ZONE|SESSION\s+AUTHORIZATION)\b|([\w$]+(?:\s*\.\s*[\w$]+)*)\s*(?=[=;]|TO\b|$))/gi;
const SET_CONFIG = /set_config\s*\(\s*(?:'([\w.]+)'|\$(\d+))\s*(?:::\s*\w+\s*)?,/gi;
const RESET_ALL = /(?:^|;)\s*RESET\s+ALL\b/i;
const SPECIAL_NAMES: Readonly<Record<string, string>> = {
  ro: 'role',
  sc: 'search_path',
  ti: 'timezone',
  se: 'session_authorization',
};

type Value = string | null;

interface Change {
  readonly value: Value;
  readonly entry: LogEntry;
}

/** The names of the PostgreSQL settings that a statement sets. */
function namesSetBy(code: string, parameters: readonly unknown[]): string[] {
  const dotted = (name: string): string =>
    name
      .split(/\s*\.\s*/)
      .map(nameOf)
      .join('.');
  const names = [
    ...[...code.matchAll(SET)].map(([, special, name]) =>
      name ? dotted(name) : SPECIAL_NAMES[special!.slice(0, 2).toLowerCase()],
    ),
    ...[...code.matchAll(SET_CONFIG)].map(([, name, position]) => name ?? parameters[Number(position) - 1]),
  ];
  return [...new Set(names.map((name) => String(name).toLowerCase()))];
}

/**
 * A `SET LOCAL` should end with the app's own transaction, but outlives a savepoint. So a search path or a role would
 * reach another tenant's statements, or the commit. This gives each statement the settings of its own transaction.
 */
export class LocalSettings {
  private readonly initial = new Map<string, Value>();
  /** By name, and by the unit that would be a real transaction. */
  private readonly changes = new Map<string, Map<Unit, Change[]>>();
  /** What the connection is known to have. */
  private readonly applied = new Map<string, Value>();

  constructor(
    private readonly database: DatabaseTransaction,
    private readonly root: Unit,
    private readonly savepoints: Savepoints,
  ) {}

  /** Runs a statement that may change settings. */
  async record<T>(
    unit: Unit,
    [sql, parameters]: readonly [string, unknown[]?],
    statement: () => Promise<T>,
  ): Promise<T> {
    const code = codeOf(sql, 'postgres', (text) => (/^'[\w.]+'$/.test(text) ? text : '_'));
    const resetsAll = RESET_ALL.test(code);
    const names = resetsAll ? [...this.initial.keys()] : namesSetBy(code, parameters ?? []);
    // What the whole transaction sets for good needs no tracking, until a nested one changes it.
    const isForGood = unit === this.root && !this.savepoints.areInUse && !/\bSAVEPOINT\b/i.test(code);
    const tracked = isForGood ? names.filter((name) => this.initial.has(name)) : names;
    const unknown = tracked.filter((name) => !this.initial.has(name));
    for (const [name, value] of await this.read(unknown)) this.initial.set(name, value);
    const result = await statement();
    if (resetsAll) await this.database.runSql(SET_MARK);
    for (const [name, value] of await this.read(tracked))
      this.changesOf(name, unit.outermostOfRunner ?? this.root).push({
        value,
        entry: this.savepoints.log.entryOf(unit),
      });
    return result;
  }

  applyFor(unit: Unit): Promise<void> | undefined {
    return this.initial.size > 0 ? this.apply(unit, ({ entry }) => entry.isKept) : undefined;
  }

  applyForCommit(): Promise<void> {
    return this.apply(this.root, ({ entry }) => entry.isKept && this.isOfRoot(entry.unit));
  }

  /** A rollback to a savepoint has changed them. */
  forgetApplied(): void {
    this.applied.clear();
  }

  /** What a subscriber sets during a `save()` is meant for the transaction around it. */
  private isOfRoot(unit: Unit): boolean {
    return unit.closest(({ kind }) => kind !== 'save') === this.root;
  }

  private async apply(unit: Unit, counts: (change: Change) => boolean): Promise<void> {
    const valueOf = (name: string): Value => {
      const inForce = unit.path
        .map((each) => this.changes.get(name)?.get(each)?.findLast(counts))
        .find(Boolean);
      return inForce ? inForce.value : this.initial.get(name)!;
    };
    const due = [...this.initial.keys()]
      .map((name) => [name, valueOf(name)] as const)
      .filter(([name, value]) => this.applied.get(name) !== value);
    if (due.length === 0) return;
    // Some settings need the rights of the connection's own role.
    const isOwnRole = ([name, value]: (typeof due)[number]): boolean =>
      name === 'role' && value === this.initial.get(name);
    due.sort((a, b) => Number(isOwnRole(b)) - Number(isOwnRole(a)));
    const calls = due.map((_, index) => `pg_catalog.set_config($${2 * index + 1}, $${2 * index + 2}, true)`);
    await this.database.runSql(`SELECT ${calls.join(', ')}`, due.flat());
    for (const [name, value] of due) this.applied.set(name, value);
  }

  private changesOf(name: string, unit: Unit): Change[] {
    const byUnit = this.changes.get(name) ?? new Map<Unit, Change[]>();
    const changes = byUnit.get(unit) ?? [];
    this.changes.set(name, byUnit.set(unit, changes));
    return changes;
  }

  private async read(names: string[]): Promise<[string, Value][]> {
    if (names.length === 0) return [];
    const columns = names.map((_, index) => `pg_catalog.current_setting($${index + 1}, true) AS v${index}`);
    const [row] = (await this.database.runSql(`SELECT ${columns.join(', ')}`, names)) as [
      Record<string, Value>,
    ];
    const values = names.map((name, index): [string, Value] => [name, row[`v${index}`] as Value]);
    for (const [name, value] of values) this.applied.set(name, value);
    return values;
  }
}

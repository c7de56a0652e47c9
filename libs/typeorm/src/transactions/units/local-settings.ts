import type { DatabaseTransaction } from '../database-transaction.js';
import { SET_MARK } from '../dialects/postgres.dialect.js';
import { codeOf, nameOf } from '../sql-text/sql-code.js';
import { setsSession } from '../sql-text/statement-kinds.js';
import type { Savepoints } from './savepoints.js';
import type { Origin, Unit, UnitRunner } from './unit.js';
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
  /** The query runner that has made it, unless that is the transaction's own. */
  readonly runner: UnitRunner | undefined;
}

const isKept = ({ entry }: Change): boolean => entry.isKept;

/** `dataSource.query()` has a query runner of its own, but speaks for the unit that calls it. */
function sessionOf({ runner, entry }: Change): UnitRunner | undefined {
  const wasForOneStatement = runner?.isReleased && runner.statementCount === 1;
  return wasForOneStatement ? entry.unit.closest(({ startedOn }) => !!startedOn)?.startedOn : runner;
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
  /** For a setting that is not followed yet: the query runner that has set it for the whole transaction. */
  private readonly setters = new Map<string, Omit<Change, 'value'>>();
  /** What the connection is known to have. */
  private readonly applied = new Map<string, Value>();

  constructor(
    private readonly database: DatabaseTransaction,
    private readonly root: Unit,
    private readonly savepoints: Savepoints,
    /** Set if the transaction began before it was followed. Any value may then be one that it has set itself. */
    private readonly hasBegunEarlier: boolean,
  ) {}

  /** Runs a statement that may change settings. */
  async record<T>(
    { unit, runner }: Origin,
    [sql, parameters]: readonly [string, unknown[]?],
    statement: () => Promise<T>,
  ): Promise<T> {
    const code = codeOf(sql, 'postgres', (text) => (/^'[\w.]+'$/.test(text) ? text : '_'));
    const resetsAll = RESET_ALL.test(code);
    const all = resetsAll
      ? [...new Set([...this.initial.keys(), ...this.setters.keys()])]
      : namesSetBy(code, parameters ?? []);
    const isForGood = unit === this.root && !this.savepoints.areInUse && !/\bSAVEPOINT\b/i.test(code);
    // Reading a value takes a snapshot, so a setting is followed only once two parts of the code can disagree on it.
    const isContested = (name: string): boolean =>
      this.initial.has(name) || (this.setters.has(name) && this.setters.get(name)!.runner !== runner);
    const names = isForGood ? all.filter(isContested) : all;
    await this.follow(names.filter((name) => !this.initial.has(name)));
    // A rollback may undo its reset, and a runner may put back a value that it has seen from another.
    if (names.length > 0 && setsSession(sql, 'postgres')) this.database.mayMissCleanUp = true;
    const result = await statement();
    if (resetsAll) await this.database.runSql(SET_MARK);
    if (isForGood)
      for (const name of all) this.setters.set(name, { runner, entry: this.savepoints.log.entryOf(unit) });
    const owner = unit.outermostOfRunner ?? this.root;
    for (const [name, value] of await this.read(names))
      this.changesOf(name, owner).push({ value, entry: this.savepoints.log.entryOf(unit), runner });
    return result;
  }

  applyFor(unit: Unit, runner: UnitRunner | undefined): Promise<void> | undefined {
    if (this.initial.size === 0) return undefined;
    const { path } = unit;
    const runners = new Set([runner, ...path.map(({ startedOn }) => startedOn)].filter(Boolean));
    return this.apply(path, [...runners, undefined], isKept);
  }

  applyForCommit(): Promise<void> {
    return this.apply(
      [this.root],
      [undefined],
      (change) => isKept(change) && this.isOfRoot(change.entry.unit),
    );
  }

  /** A rollback to a savepoint has changed them. It may be older than the first value that was read. */
  forgetApplied(): void {
    this.applied.clear();
    for (const [name, byOwner] of this.changes) {
      if ([...byOwner.values()].some((changes) => changes.some(isKept))) continue;
      this.changes.delete(name);
      this.initial.delete(name);
    }
  }

  private async follow(names: string[]): Promise<void> {
    for (const [name, value] of await this.read(names)) {
      const own = this.hasBegunEarlier && {
        runner: undefined,
        entry: this.savepoints.log.entryOf(this.root),
      };
      const setter = this.setters.get(name) ?? own;
      this.initial.set(name, value);
      if (setter) this.changesOf(name, this.root).push({ value, ...setter });
    }
  }

  /** What a subscriber sets during a `save()` is meant for the transaction around it. */
  private isOfRoot(unit: Unit): boolean {
    return unit.closest(({ kind }) => kind !== 'save') === this.root;
  }

  /**
   * Each query runner would be a session, so the first of `sessions` that has changed a setting decides its value, and
   * otherwise any other. Among their changes, the last in the first of `owners` counts.
   */
  private async apply(
    owners: Unit[],
    sessions: (UnitRunner | undefined)[],
    counts: (change: Change) => boolean,
  ): Promise<void> {
    const tests = [
      ...sessions.map((session) => (change: Change) => sessionOf(change) === session && counts(change)),
      counts,
    ];
    const valueOf = (name: string): Value => {
      const inForce = tests
        .flatMap((test) => owners.map((each) => this.changes.get(name)?.get(each)?.findLast(test)))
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

  private changesOf(name: string, owner: Unit): Change[] {
    const byOwner = this.changes.get(name) ?? new Map<Unit, Change[]>();
    const changes = byOwner.get(owner) ?? [];
    this.changes.set(name, byOwner.set(owner, changes));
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

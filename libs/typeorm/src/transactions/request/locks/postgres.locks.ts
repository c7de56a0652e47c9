import { hash } from 'node:crypto';
import type { QueryRunner } from 'typeorm';
import type { RecordRow } from '../../../store/dialects/store-dialect.js';
import { HAS_MARK, SET_MARK, startSql } from '../../dialects/postgres.dialect.js';
import { remembersReads } from '../../isolation.js';
import type { KeyLocation, KeyLock, KeyLocks, KeyState, SessionDefaults } from './key-lock.js';

interface PgResult {
  readonly command: string;
  readonly rows: Record<string, unknown>[];
}

interface PgClient {
  escapeLiteral(text: string): string;
  query(statements: string): Promise<PgResult | PgResult[]>;
}

// A stored success must outlast a crash, whatever a function or a trigger has set.
const DURABLE =
  "SELECT set_config('synchronous_commit', NULL, true) WHERE current_setting('synchronous_commit') = 'off'";

/** Instances of different releases must agree on it. */
const lockIdOf = (key: string): bigint => BigInt(`0x${hash('sha256', key, 'hex').slice(0, 16)}`) >> 1n;

/**
 * Sends statements in one round trip, and returns the first row of each SELECT. Only the simple protocol
 * does that, which has no parameters, and TypeORM drops its results. A pooler keeps such a message on one connection.
 */
async function sendTogether(
  runner: QueryRunner,
  statements: (literal: PgClient['escapeLiteral']) => string[],
): Promise<(Record<string, unknown> | undefined)[]> {
  const client = (await runner.connect()) as PgClient;
  const all = statements((text) => client.escapeLiteral(text));
  for (const sql of all) runner.connection.logger.logQuery(sql, undefined, runner);
  const results = [await client.query(all.join('; '))].flat();
  return results.filter(({ command }) => command === 'SELECT').map(({ rows }) => rows[0]);
}

/** The read is a statement of its own, so that its snapshot is from after the lock. */
async function lockAndRead(
  runner: QueryRunner,
  { key, selectSql }: KeyLocation,
  [before, lockFunction, ...after]: readonly string[],
): Promise<KeyState & { readonly serverId: unknown }> {
  const [lock, row] = await sendTogether(runner, (literal) => [
    before!,
    `SELECT ${lockFunction}(${lockIdOf(key)}) AS locked, pg_backend_pid() AS id`,
    selectSql.replace('$1', () => literal(key)),
    ...after,
  ]);
  return { isFree: lock!.locked as boolean, serverId: lock!.id, row: row as RecordRow | undefined };
}

/**
 * Under READ COMMITTED the lock belongs to the transaction. Under a stricter level any SELECT would fix the snapshot,
 * and a read of the records would make strangers conflict. There the session takes the lock first, and hands it to
 * the transaction before the commit. So no lock is left on a connection that a pooler gives to another client.
 */
class PostgresKeyLock implements KeyLock {
  restart: (() => Promise<unknown>) | undefined = undefined;
  private isHeldBySession = false;
  private handlersRole: unknown = undefined;

  constructor(
    private readonly runner: QueryRunner,
    private readonly location: KeyLocation,
  ) {}

  async take(isolationLevel: string | undefined): ReturnType<KeyLock['take']> {
    const { runner, location } = this;
    const start = startSql(isolationLevel);
    if (!remembersReads(isolationLevel ?? location.defaults.isolationLevel)) {
      return lockAndRead(runner, location, [start, 'pg_try_advisory_xact_lock', SET_MARK]);
    }
    const steps = [startSql('READ COMMITTED'), 'pg_try_advisory_lock', 'COMMIT', start, SET_MARK];
    const state = await lockAndRead(runner, location, steps);
    this.isHeldBySession = state.isFree;
    this.restart = () => runner.query(`ROLLBACK; ${start}; ${SET_MARK}`);
    return state;
  }

  /** The library's own writes need its own role. */
  async prepareCommit(): Promise<boolean> {
    const { runner, location } = this;
    const handOver = [`SELECT pg_advisory_xact_lock(${lockIdOf(location.key)})`, this.unlockSql];
    const [current] = await sendTogether(runner, (literal) => [
      `SELECT current_setting('role') AS role, ${HAS_MARK}`,
      `SELECT set_config('role', ${literal(location.defaults.identity)}, true)`,
      DURABLE,
      ...(this.isHeldBySession ? handOver : []),
    ]);
    this.isHeldBySession = false;
    this.handlersRole = current!.role;
    return current!.marked === true;
  }

  async commit(): Promise<unknown> {
    const { runner, handlersRole } = this;
    // Deferred triggers run at the commit, under the role of that moment.
    if (handlersRole !== this.location.defaults.identity)
      await runner.query("SELECT set_config('role', $1, true)", [handlersRole]);
    return runner.query('COMMIT');
  }

  rollBack(): Promise<unknown> {
    return this.runner.query(this.isHeldBySession ? `ROLLBACK; ${this.unlockSql}` : 'ROLLBACK');
  }

  private get unlockSql(): string {
    return `SELECT pg_advisory_unlock(${lockIdOf(this.location.key)})`;
  }
}

export const postgresLocks: KeyLocks = {
  connectionIdSql: 'SELECT pg_backend_pid() AS id',
  async defaults(runner, escapedTable) {
    const sql =
      "SELECT nspname AS namespace, current_setting('role') AS identity, " +
      `upper(current_setting('default_transaction_isolation')) AS "isolationLevel" ` +
      'FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace WHERE pg_class.oid = $1::regclass';
    return ((await runner.query(sql, [escapedTable])) as [SessionDefaults])[0];
  },
  peek: (runner, location) =>
    lockAndRead(runner, location, [
      'SET TRANSACTION ISOLATION LEVEL READ COMMITTED',
      'pg_try_advisory_xact_lock',
    ]),
  lock: (runner, location) => new PostgresKeyLock(runner, location),
};

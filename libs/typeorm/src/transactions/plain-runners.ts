import type { QueryRunner } from 'typeorm';
import type { Pool } from '../connections/pool.js';
import type { Transaction } from './transaction.js';

const BLOCKED =
  'A statement in outsideTransaction() kept waiting for a lock, probably one that this transaction holds. ' +
  'Do not write rows there that the transaction has changed or locked.';

/** The app's own releases show that the pool is busy, and not stuck. */
export function noteReleases(runner: QueryRunner, pool: Pool): void {
  const release = runner.release.bind(runner);
  runner.release = () => {
    pool.noteRelease();
    return release();
  };
}

/** Rolls `left` back if a statement keeps waiting for a lock. PostgreSQL cannot see that the two wait for each other. */
export function limitLockWaits(runner: QueryRunner, pool: Pool, left: Transaction): void {
  const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<never>;
  const rollBack = (): void => {
    if (!left.database.acceptsStatements) return;
    left.doom(new Error(BLOCKED));
    void left.end();
  };
  runner.query = (sql: string, ...rest: unknown[]) =>
    query(sql, ...rest).finally(pool.watchLockWait(sql, rollBack));
}

/** For a query runner inside `outsideTransaction`, whose caller keeps a connection and locks while it waits. */
export function limitWaits(runner: QueryRunner, pool: Pool, left: Transaction): void {
  const [connect, release] = [runner.connect.bind(runner), runner.release.bind(runner)];
  let connected: Promise<unknown> | undefined;
  let hasGivenUp = false;
  runner.connect = () => {
    if (connected) return connected;
    const connecting = connect();
    return (connected = pool.wait(connecting).catch((error: unknown) => {
      hasGivenUp = true;
      connecting.then(release).catch(() => undefined);
      throw error;
    }));
  };
  // TypeORM releases only once, and the connection is still to come.
  runner.release = async () => (hasGivenUp ? undefined : release());
  limitLockWaits(runner, pool, left);
}

import type { QueryRunner } from 'typeorm';
import type { RecordRow } from '../../../store/dialects/store-dialect.js';
import { sqliteDialect } from '../../dialects/sqlite.dialect.js';
import type { TransactionControl } from '../../dialects/transaction-dialect.js';
import type { KeyLocation, KeyLock, KeyLocks, KeyState } from './key-lock.js';

async function read(runner: QueryRunner, { key, selectSql }: KeyLocation): Promise<KeyState> {
  const [row] = (await runner.query(selectSql, [key])) as RecordRow[];
  return { isFree: true, row };
}

function lock(runner: QueryRunner, location: KeyLocation): KeyLock {
  let transaction: TransactionControl;
  return {
    // SQLite is always serializable, and TypeORM refuses the weaker levels there.
    async take() {
      transaction = await sqliteDialect.begin(runner, undefined);
      try {
        return { ...(await read(runner, location)), serverId: undefined };
      } catch (error) {
        await transaction.rollBack();
        throw error;
      }
    },
    commit: () => transaction.commit(),
    rollBack: () => transaction.rollBack(),
  };
}

/** No key needs a lock of its own, because the caller has the one connection to itself. */
export const sqliteLocks: KeyLocks = {
  connectionIdSql: 'SELECT 0 AS id',
  defaults: async () => ({ namespace: 'main', identity: '', isolationLevel: 'SERIALIZABLE' }),
  peek: read,
  lock,
};

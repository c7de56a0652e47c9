import type { QueryRunner } from 'typeorm';
import type { IsolationLevel } from '#core';
import { withoutTransactionEvents } from '../internals/query-runners.js';
import type { TransactionDialect } from './transaction-dialect.js';

async function rollBackAll(runner: QueryRunner): Promise<void> {
  while (runner.isTransactionActive) await runner.rollbackTransaction();
}

// The whole app shares one query runner, which must know of the transaction. So TypeORM's own methods are used.
export const sqliteDialect: TransactionDialect = {
  syntax: 'sqlite',
  async begin(runner, isolationLevel) {
    await withoutTransactionEvents(runner, () => runner.startTransaction(isolationLevel as IsolationLevel));
    return {
      commit: () => withoutTransactionEvents(runner, () => runner.commitTransaction()),
      rollBack: () => withoutTransactionEvents(runner, () => rollBackAll(runner)),
    };
  },
  // BEGIN fails inside a transaction. If it works, the new transaction takes the ROLLBACK that is still to come.
  inspect: (runner) =>
    runner.query('BEGIN').then(
      () => 'ended',
      () => 'open',
    ),
  // SQLite has no stored functions.
  lookUp: async () => ({ effect: 'read', bodies: [] }),
};

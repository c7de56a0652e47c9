import type { QueryRunner } from 'typeorm';
import { nestInTurn } from './nested-in-turn.js';
import { endsTransaction } from './statement-kinds.js';
import type { Transaction } from './transaction.js';

const ENDS_WITH_HANDLER =
  'The shared transaction ends with its handler. Return to commit it, or throw to roll it back.';

type Borrowed = Pick<
  QueryRunner,
  'query' | 'stream' | 'startTransaction' | 'commitTransaction' | 'rollbackTransaction' | 'release'
>;

/** The query runner that the app's code gets. It cannot end the transaction, and stops working when that ends. */
export function lendRunner(transaction: Transaction, runner: QueryRunner): QueryRunner {
  const { savepoints, commitCallbacks } = transaction;

  function leaveSavepoint(): number {
    const callbacksBefore = savepoints.pop();
    if (callbacksBefore !== undefined) return callbacksBefore;
    throw new Error(ENDS_WITH_HANDLER);
  }

  const borrowed: Borrowed = {
    query: (sql: string, parameters?: never, structured?: boolean) =>
      endsTransaction(sql, transaction.dataSource.options.type)
        ? Promise.reject(new Error(`This statement would end the transaction. ${ENDS_WITH_HANDLER}`))
        : transaction.use(() => runner.query(sql, parameters, structured as true)),
    stream: (...args) => transaction.use(() => runner.stream(...args)),
    async startTransaction(isolationLevel) {
      savepoints.push(commitCallbacks.length);
      await transaction.use(() => runner.startTransaction());
      // TypeORM rolls back after a failed start, so the savepoint must exist by now.
      transaction.requireIsolation(isolationLevel);
    },
    async commitTransaction() {
      if (savepoints.length > 0) await transaction.use(() => runner.commitTransaction());
      leaveSavepoint();
    },
    async rollbackTransaction() {
      commitCallbacks.length = Math.min(commitCallbacks.length, leaveSavepoint());
      await transaction.use(() => runner.rollbackTransaction());
    },
    release: async () => undefined,
  };

  const lent = Object.assign(Object.create(runner) as QueryRunner, borrowed);
  const Broadcaster = runner.broadcaster.constructor as new (runner: QueryRunner) => unknown;
  const manager = transaction.dataSource.createEntityManager(lent);
  nestInTurn(manager, () => transaction);
  return Object.assign(lent, { broadcaster: new Broadcaster(lent), manager });
}

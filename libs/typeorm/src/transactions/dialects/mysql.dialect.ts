import { sqlControl, type TransactionDialect } from './transaction-dialect.js';

// SERVER_STATUS_IN_TRANS, in the status that comes with each result that has no rows.
const IN_TRANSACTION = 1;

function showsEnd(rawResult: unknown): boolean {
  // A CALL, or several statements, give a list that ends with the status.
  const last = (Array.isArray(rawResult) ? rawResult.at(-1) : rawResult) as
    Record<string, unknown> | undefined;
  const { serverStatus, fieldCount } = last ?? {};
  return fieldCount === 0 && typeof serverStatus === 'number' && (serverStatus & IN_TRANSACTION) === 0;
}

export const mysqlDialect: TransactionDialect = {
  syntax: 'mysql',
  usualIsolation: 'REPEATABLE READ',
  async begin(runner, isolationLevel) {
    if (isolationLevel) await runner.query(`SET TRANSACTION ISOLATION LEVEL ${isolationLevel}`);
    await runner.query('START TRANSACTION');
    return sqlControl(runner);
  },
  // Which errors roll the whole transaction back depends on the server's version and settings, so it is asked.
  inspect: async (runner) => (showsEnd(await runner.query('DO 0')) ? 'ended' : 'open'),
  showsEnd,
};

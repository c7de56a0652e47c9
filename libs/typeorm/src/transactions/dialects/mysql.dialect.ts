import type { QueryRunner } from 'typeorm';
import { SetupError } from '#core';
import { sqlControl, type TransactionControl, type TransactionDialect } from './transaction-dialect.js';

// SERVER_STATUS_IN_TRANS, in the status that comes with each result that has no rows.
const IN_TRANSACTION = 1;
const NO_SUCH_SAVEPOINT = 1305;

const FUNCTIONS = `SELECT LOWER(ROUTINE_NAME) AS name FROM information_schema.ROUTINES
  WHERE ROUTINE_TYPE = 'FUNCTION' AND ROUTINE_SCHEMA <> 'sys'`;
const VIEWS = `SELECT VIEW_DEFINITION AS definition FROM information_schema.VIEWS
  WHERE (TABLE_SCHEMA = DATABASE() OR LOWER(TABLE_SCHEMA) IN (?)) AND LOWER(TABLE_NAME) IN (?)`;

function showsEnd(rawResult: unknown): boolean {
  // A CALL, or several statements, give a list that ends with the status.
  const last = (Array.isArray(rawResult) ? rawResult.at(-1) : rawResult) as
    Record<string, unknown> | undefined;
  const { serverStatus, fieldCount } = last ?? {};
  return fieldCount === 0 && typeof serverStatus === 'number' && (serverStatus & IN_TRANSACTION) === 0;
}

/** The first savepoint ends with the transaction, and so marks it. */
async function begin(runner: QueryRunner, isolationLevel: string | undefined): Promise<TransactionControl> {
  if (isolationLevel) await runner.query(`SET TRANSACTION ISOLATION LEVEL ${isolationLevel}`);
  await runner.query('START TRANSACTION');
  await runner.query('SAVEPOINT guardia_start');
  const prepareCommit = (): Promise<boolean> =>
    runner.query('RELEASE SAVEPOINT guardia_start').then(
      () => true,
      (error: Error & { errno?: unknown }) => error.errno !== NO_SUCH_SAVEPOINT && Promise.reject(error),
    );
  return { ...sqlControl(runner), prepareCommit };
}

export const mysqlDialect: TransactionDialect = {
  syntax: 'mysql',
  usualIsolation: 'REPEATABLE READ',
  replacesSavepoints: true,
  begin,
  // Which errors roll the whole transaction back depends on the server's version and settings, so it is asked.
  inspect: async (runner) => (showsEnd(await runner.query('DO 0')) ? 'ended' : 'open'),
  showsEnd,
  // The server does not enforce READS SQL DATA, so every stored function may write.
  async lookUp(run, calls, names) {
    const functions = (await run(FUNCTIONS)) as { name: string }[];
    const isWorthAsking = functions.length > 0 && names.length > 0;
    const rows = isWorthAsking ? ((await run(VIEWS, [names, names])) as { definition: string }[]) : [];
    const bodies = rows.map(({ definition }) => String(definition));
    // A view's text is empty for a user who may not see it.
    if (bodies.includes('') || functions.some(({ name }) => calls.includes(String(name))))
      return { effect: 'write', bodies };
    return { effect: calls.includes('get_lock') ? 'lock' : 'read', bodies };
  },
  async checkSession(runner, place) {
    const sql = 'SELECT @@autocommit AS autocommit, @@completion_type AS completion';
    const [{ autocommit, completion }] = (await runner.query(sql)) as [Record<string, unknown>];
    if (Number(autocommit) === 1 && String(completion) === 'NO_CHAIN') return;
    throw new SetupError(
      place,
      `its connections have autocommit=${String(autocommit)} and completion_type=${String(completion)}, so its writes might never commit.`,
      'Set autocommit=1 and completion_type=NO_CHAIN, which are the defaults, on the server or for each new connection.',
    );
  },
};

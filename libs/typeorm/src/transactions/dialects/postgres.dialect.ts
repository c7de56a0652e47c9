import { strongest } from '../sql-text/effects.js';
import type { Effect } from '../sql-text/statement-kinds.js';
import { sqlControl, type TransactionDialect } from './transaction-dialect.js';

const IN_FAILED_TRANSACTION = '25P02';
const NO_TRANSACTION = '25P01';

/** The mark ends with the transaction, and setting it takes no snapshot. */
export const SET_MARK = "SET LOCAL guardia.transaction = 'open'";
export const HAS_MARK = "pg_catalog.current_setting('guardia.transaction', true) = 'open' AS marked";

// Built-in functions and those in C, such as pg_advisory_lock and nextval, change no row of the app's. One that is not
// volatile cannot write by itself, but can call one that does.
const LOOK_UP = `
  SELECT CASE WHEN is_built_in THEN 'lock' WHEN provolatile = 'v' THEN 'write' ELSE 'read' END AS effect,
    CASE WHEN NOT is_built_in THEN coalesce(nullif(prosrc, ''), pg_catalog.pg_get_functiondef(p.oid)) END AS body
  FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_language l ON l.oid = prolang,
    LATERAL (SELECT lanname IN ('internal', 'c') OR pronamespace = 'pg_catalog'::regnamespace AS is_built_in) origin
  WHERE (provolatile = 'v' OR NOT is_built_in) AND pg_catalog.lower(proname::text) = ANY ($1::text[])
  UNION ALL
  SELECT 'read', pg_catalog.pg_get_viewdef(oid) FROM pg_catalog.pg_class
  WHERE relkind = 'v' AND pg_catalog.lower(relname::text) = ANY ($2::text[])
    AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)`;

export function startSql(isolationLevel: string | undefined): string {
  return isolationLevel ? `START TRANSACTION ISOLATION LEVEL ${isolationLevel}` : 'START TRANSACTION';
}

export const postgresDialect: TransactionDialect = {
  syntax: 'postgres',
  usualIsolation: 'READ COMMITTED',
  afterError: 'aborted',
  async begin(runner, isolationLevel) {
    await runner.query(`${startSql(isolationLevel)}; ${SET_MARK}`);
    const prepareCommit = async (): Promise<boolean> =>
      ((await runner.query(`SELECT ${HAS_MARK}`)) as [{ marked: unknown }])[0].marked === true;
    return { ...sqlControl(runner), prepareCommit };
  },
  async inspect(runner) {
    try {
      await runner.query('SAVEPOINT guardia_check; RELEASE SAVEPOINT guardia_check');
      return 'open';
    } catch (error) {
      const { code } = error as { code?: unknown };
      if (code === IN_FAILED_TRANSACTION) return 'aborted';
      if (code === NO_TRANSACTION) return 'ended';
      throw error;
    }
  },
  async lookUp(run, calls, names) {
    const rows = (await run(LOOK_UP, [calls, names])) as { effect: Effect; body: string | null }[];
    return {
      effect: strongest(...rows.map(({ effect }) => effect)),
      bodies: rows.flatMap(({ body }) => body ?? []),
    };
  },
};

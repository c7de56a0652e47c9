import pg from 'pg';
import { eventually } from '../../support/waiting.js';

/** Locks a ledger's row, which stops a request for it in the middle of its transaction. */
export async function holdLedger(databaseUrl: string, entityId: string) {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  await client.query('BEGIN');
  await client.query('SELECT 1 FROM ledgers WHERE entity_id = $1 FOR UPDATE', [entityId]);
  const waiting =
    'SELECT pid FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))';
  return {
    /** The server process of a request that has come to wait for the row. */
    waiter: () => eventually<number>(async () => (await client.query(waiting)).rows[0]?.pid ?? false),
    /** `change` gets the ledger's id as `$1`. */
    async release(change?: string) {
      if (change) await client.query(change, [entityId]);
      await client.query('COMMIT');
      await client.end();
    },
  };
}

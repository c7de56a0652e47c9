import type { DataSource } from 'typeorm';
import { PATIENCE_MS } from './patience.js';

type Send = (sql: string) => Promise<any>;

interface Probe {
  /** Goes to the driver directly, so that the data source's short timeout does not apply. */
  sender(connection: any): Send;
  fault(send: Send): Promise<string | undefined>;
}

const SERVER_STATUS_IN_TRANS = 1;

const PROBES: Record<'postgres' | 'mysql', Probe> = {
  postgres: {
    sender: (client) => async (text) => (await client.query({ text, query_timeout: PATIENCE_MS })).rows[0],
    async fault(send) {
      // The two times are equal only in the first statement of a transaction.
      const { open } = await send('SELECT transaction_timestamp() <> statement_timestamp() AS open');
      return open ? 'in a transaction' : undefined;
    },
  },
  mysql: {
    sender: (connection) => async (sql) => (await connection.promise().query(sql))[0],
    async fault(send) {
      const { serverStatus } = await send('DO 0');
      if (serverStatus & SERVER_STATUS_IN_TRANS) return 'in a transaction';
      const [{ locks }] = await send('SELECT RELEASE_ALL_LOCKS() AS locks');
      return Number(locks) ? 'holds a named lock' : undefined;
    },
  },
};

/** Borrows every connection of the pool at once, and says what is wrong with them. A leaked one makes it wait. */
export async function probePool(dataSource: DataSource, size: number): Promise<string[]> {
  const probe = PROBES[dataSource.options.type === 'postgres' ? 'postgres' : 'mysql'];
  const runners = Array.from({ length: size }, () => dataSource.createQueryRunner());
  const faults = await Promise.all(
    runners.map(async (runner) =>
      probe.fault(probe.sender(await runner.connect())).catch((error) => `unusable: ${error.message}`),
    ),
  );
  // Keeps the pool's order, so that a retry gets the connection that it would have got.
  for (const runner of runners.reverse()) await runner.release();
  return faults.filter((fault) => fault !== undefined);
}

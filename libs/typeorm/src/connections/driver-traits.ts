import { EventEmitter } from 'node:events';
import type { DataSource, DataSourceOptions } from 'typeorm';

/** How a driver with a connection pool behaves. */
export interface DriverTraits {
  /** Whether the server sent this error. After any other, the statement may be running, done or unsent. */
  isFromServer(driverError: Readonly<Record<string, unknown>>): boolean;
  /** Closes the driver's connection, so that the pool drops it. */
  destroy(client: unknown): void;
  /** Keeps an error on a connection from ending the process. */
  guardPool?(dataSource: DataSource): void;
  poolSize(options: DataSourceOptions): number;
  /** What to change in a data source's options for a pool of one. */
  singleConnection(options: DataSourceOptions, timeoutMs: number): object;
  /** Makes each statement commit by itself, where the server's default can be another. */
  readonly autocommitSql?: string;
  /** Returns a row while the server is working for the connection whose id is the parameter. */
  readonly isWorkingSql: string;
  /** Returns a row while the statement that is the parameter waits for a lock. Absent if such a wait ends by itself. */
  readonly waitsForLockSql?: string;
}

type PoolOptions = { poolSize?: number; extra?: Record<string, unknown> };

const guardedPools = new WeakSet<EventEmitter>();

/**
 * TypeORM listens to a connection a moment after the pool has stopped. If the server ends a new connection in the same
 * packet as its handshake, that error has no listener. The next statement on the connection reports it.
 */
function guardPgPool({ driver }: DataSource): void {
  const { master } = driver as { master?: unknown };
  if (!(master instanceof EventEmitter) || guardedPools.has(master)) return;
  guardedPools.add(master.on('connect', (client: EventEmitter) => client.on('error', () => undefined)));
}

const pg: DriverTraits = {
  guardPool: guardPgPool,
  // Class 57P is the server's goodbye.
  isFromServer: ({ severity, code }) => typeof severity === 'string' && !String(code).startsWith('57P'),
  destroy: (client) => void (client as { end(): Promise<void> }).end().catch(() => undefined),
  poolSize: ({ extra, poolSize }: PoolOptions) => Number(extra?.max ?? poolSize ?? 10),
  singleConnection: ({ extra }: PoolOptions, timeoutMs) => ({
    installExtensions: false,
    extra: { ...extra, min: 0, max: 1, connectionTimeoutMillis: timeoutMs },
  }),
  isWorkingSql:
    "SELECT 1 FROM pg_catalog.pg_stat_activity WHERE pid = $1 AND wait_event IS DISTINCT FROM 'ClientRead'",
  // The view cuts long statements short.
  waitsForLockSql:
    "SELECT 1 FROM pg_catalog.pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' " +
    'AND left($1::text, length(query)) = query',
};

const mysql: DriverTraits = {
  isFromServer: ({ sqlState, fatal }) => typeof sqlState === 'string' && !fatal,
  destroy: (client) => (client as { destroy(): void }).destroy(),
  poolSize: ({ extra, poolSize }: PoolOptions) => Number(extra?.connectionLimit ?? poolSize ?? 10),
  singleConnection: ({ extra }: PoolOptions, timeoutMs) => ({
    extra: { ...extra, connectionLimit: 1, connectTimeout: timeoutMs, waitForConnections: true },
  }),
  autocommitSql: "SET autocommit = 1, completion_type = 'NO_CHAIN'",
  isWorkingSql: "SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = ? AND COMMAND <> 'Sleep'",
};

const TRAITS: Readonly<Record<string, DriverTraits>> = { postgres: pg, mysql, mariadb: mysql };

/** Absent for SQLite, whose one connection can neither be lost nor replaced. */
export function driverTraitsOf({ options }: DataSource): DriverTraits | undefined {
  return TRAITS[options.type];
}

/** Whether the statement is known to have failed. TypeORM wraps the driver's error. */
export function isCertainFailure(traits: DriverTraits, error: unknown): boolean {
  const driverError = (error as { driverError?: Error } | undefined)?.driverError;
  // The driver could not encode a parameter, and has not run the statement.
  if (driverError?.name === 'TypeError') return true;
  const cause = driverError ?? error;
  return typeof cause === 'object' && cause !== null && traits.isFromServer({ ...cause });
}

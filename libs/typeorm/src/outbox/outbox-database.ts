import type { DataSource, QueryResult, QueryRunner } from 'typeorm';
import { SetupError } from '#core';
import { Pool } from '../connections/pool.js';
import { storeDialectOf } from '../store/dialects/store-dialect-of.js';
import { isConflict } from '../transactions/conflicts.js';
import type { Querier } from '../transactions/database-transaction.js';
import { transactionDialectOf } from '../transactions/dialects/transaction-dialect-of.js';
import { replaceMethods } from '../transactions/internals/replaced-methods.js';
import { queuedOnSqlite } from '../transactions/sqlite/queued.js';
import { outboxDialectOf } from './dialects/outbox-dialect-of.js';
import type { OutboxDialect, OutboxTables } from './dialects/outbox-dialect.js';
import { EVENTS_TABLE, KEYS_TABLE, tablePath } from './outbox-schema.js';
import { raw, sql, type Sql } from './sql.js';

/** Drivers give a `bigint` as text or as a number, and MySQL's gives our text as bytes. */
export type Row = Readonly<Record<string, string | number | Buffer | null | undefined>>;

// After a conflict, a single statement has changed nothing.
const MAX_TRIES = 10;

/** Runs the outbox's statements. Each commits by itself and needs nothing of the session, as PgBouncer requires. */
export class OutboxDatabase {
  readonly dialect: OutboxDialect;
  /** The database's clock, which is the same for all instances. */
  readonly nowMs: Sql;
  tables: OutboxTables;

  constructor(readonly dataSource: DataSource) {
    this.dialect = outboxDialectOf(dataSource.options.type);
    this.nowMs = raw(storeDialectOf(dataSource.options.type).nowMs);
    this.tables = this.tablesIn(undefined);
    replaceMethods(dataSource);
  }

  /** Checks the tables, and fixes their schema: a handler may change its connection's search path or database. */
  async start(): Promise<void> {
    if (!this.dataSource.isInitialized) {
      throw new SetupError('Outbox', 'its data source is not initialized.', 'Initialize it before the app.');
    }
    await this.connected(async (runner) =>
      transactionDialectOf(this.dataSource).checkSession?.(runner, 'Outbox'),
    );
    for (const name of [EVENTS_TABLE, KEYS_TABLE]) await this.requireTable(name);
    const schema = await this.connected(async (runner) =>
      this.dialect.schemaOf?.(runner, this.escaped(EVENTS_TABLE)),
    );
    this.tables = this.tablesIn(schema);
  }

  close(): Promise<void> {
    return Pool.of(this.dataSource).close();
  }

  async rows(statement: Sql): Promise<Row[]> {
    return (await this.connected((runner) => this.run(runner, statement))).records as Row[];
  }

  /** Returns the number of rows changed. */
  async change(statement: Sql): Promise<number> {
    return (await this.connected((runner) => this.run(runner, statement))).affected ?? 0;
  }

  /** On a connection that the caller has. */
  run(runner: Querier, statement: Sql): Promise<QueryResult> {
    const parameters: unknown[] = [];
    const text = statement.render(storeDialectOf(this.dataSource.options.type), parameters);
    return runner.query(text, parameters, true);
  }

  private async requireTable(name: string): Promise<void> {
    try {
      await this.rows(sql`SELECT key_hash FROM ${raw(this.escaped(name))} WHERE 1 = 0`);
    } catch (error) {
      const path = tablePath(this.dataSource, name);
      if (await this.connected((runner) => runner.hasTable(path))) throw error;
      throw new SetupError(
        'Outbox',
        `the table ${path} does not exist.`,
        'Add CreateGuardiaOutbox from nestjs-guardia/typeorm to the migrations and run them.',
      );
    }
  }

  private tablesIn(schema: string | undefined): OutboxTables {
    return { events: raw(this.escaped(EVENTS_TABLE, schema)), keys: raw(this.escaped(KEYS_TABLE, schema)) };
  }

  private escaped(name: string, schema?: string): string {
    const parts = tablePath(this.dataSource, name).split('.');
    if (schema !== undefined && parts.length === 1) parts.unshift(schema);
    return parts.map((part) => this.dataSource.driver.escape(part)).join('.');
  }

  /** Within the store's timeout, and also when the app's own work has filled the pool. */
  private async connected<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    const { dataSource } = this;
    for (let tries = 1; ; tries++) {
      try {
        return await queuedOnSqlite(dataSource, () => Pool.of(dataSource).use(({ runner }) => work(runner)));
      } catch (error) {
        if (tries === MAX_TRIES || !isConflict(error)) throw error;
      }
    }
  }
}

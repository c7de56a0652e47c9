import type { QueryResult } from 'typeorm';
import type { GuardiaStore, StoredRecord } from '#core';
import { liveRecord, type RecordTable } from '../../store/record-table.js';
import type { Querier } from '../database-transaction.js';
import type { KeyTransaction } from './key-transaction.js';

/**
 * The store on the connection of a shared transaction. With a second connection, requests that each hold one could
 * wait for ever, at the pool or at a pooler such as PgBouncer.
 */
export class JoinedStore implements GuardiaStore {
  readonly shared = true;
  private readonly table: RecordTable;
  /** After a lost race the snapshot is known to be stale. */
  private hasLostRace = false;

  constructor(private readonly transaction: KeyTransaction) {
    this.table = transaction.records.table;
  }

  read(key: string): Promise<StoredRecord | undefined> {
    const clause = this.hasLostRace ? this.transaction.records.locks.latestRowClause : undefined;
    return this.onConnection(async (runner) => {
      const record = liveRecord(await this.table.select(runner, key, clause));
      await this.transaction.forgetReads();
      return record;
    });
  }

  async insert(...record: Parameters<GuardiaStore['insert']>): Promise<StoredRecord | undefined> {
    const clause = this.transaction.records.locks.latestRowClause;
    const present = await this.onConnection((runner) => this.table.insertIfAbsent(runner, record, clause));
    this.hasLostRace ||= present !== undefined;
    return present;
  }

  replace(...change: Parameters<GuardiaStore['replace']>): Promise<boolean> {
    return this.race((runner) => this.table.replace(runner, change));
  }

  remove(key: string, expectedRevision: string): Promise<boolean> {
    return this.race((runner) => this.table.remove(runner, key, expectedRevision));
  }

  private async race(change: (runner: Querier) => Promise<boolean>): Promise<boolean> {
    const hasWon = await this.onConnection(change);
    this.hasLostRace ||= !hasWon;
    return hasWon;
  }

  private onConnection<T>(work: (runner: Querier) => Promise<T>): Promise<T> {
    const { statements, database, units } = this.transaction;
    const query = async (sql: string, parameters?: never, structured?: boolean): Promise<never> => {
      const send = (): Promise<QueryResult> => database.connection.runner.query(sql, parameters, true);
      const result = await statements.ownQuery(sql === this.table.sql.select ? 'read' : 'write', send);
      return (structured ? result : result.raw) as never;
    };
    return statements.run({ unit: units.root, caller: units.caller }, () => work({ query }));
  }
}

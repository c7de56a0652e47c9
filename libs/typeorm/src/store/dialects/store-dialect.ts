import type { ColumnType, DataSource, QueryRunner } from 'typeorm';
import type { StoredRecord } from '#core';

export interface ColumnShape {
  readonly type: ColumnType & string;
  readonly length?: string;
  readonly collation?: string;
}

/** A row as it is read, expired or not. */
export interface RecordRow {
  readonly revision: StoredRecord['revision'] | Buffer;
  readonly content: StoredRecord['value'] | Buffer;
  readonly live: boolean | number | string;
}

/** Locks on names, which the server lets go of when the holder's connection ends. */
export interface NamedLocks {
  poolSize(dataSource: DataSource): number;
  /** Gives the server's id of the connection as `id`. */
  readonly connectionIdSql: string;
  /** Takes the key's lock if it is free, and only then reads its row: so a holder's commit is never missed. */
  lockAndRead(
    runner: QueryRunner,
    key: string,
    selectSql: string,
  ): Promise<{ readonly locked: boolean; readonly row: RecordRow | undefined }>;
  /** Absent where the end of the transaction does it. */
  unlock?(runner: QueryRunner, key: string): Promise<unknown>;
}

/** Where databases differ for the store. */
export interface StoreDialect {
  /** The database's clock, in Unix milliseconds. */
  readonly nowMs: string;
  readonly columns: Readonly<Record<'key' | 'revision' | 'content', ColumnShape>>;
  placeholder(position: number): string;
  /** A text as the parameter for one of the columns. */
  encode(text: string): string | Buffer;
  /** Makes an INSERT do nothing if its key is present. */
  unlessPresent(insertSql: string): string;
  deleteBatch(table: string, condition: string, size: number): string;
  /** Absent on a database with one connection. */
  readonly locks?: NamedLocks;
}

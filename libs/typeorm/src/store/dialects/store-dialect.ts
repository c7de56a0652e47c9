import type { ColumnType } from 'typeorm';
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
  deleteBatch(names: { table: string; key: string; expiry: string }, condition: string, size: number): string;
}

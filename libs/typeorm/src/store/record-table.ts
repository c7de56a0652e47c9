import type { DataSource, QueryRunner } from 'typeorm';
import type { StoredRecord } from '#core';
import { storeDialectOf } from './dialects/store-dialect-of.js';
import type { RecordRow, StoreDialect } from './dialects/store-dialect.js';
import { recordsTablePath } from './record-schema.js';

export const CLEAN_UP_BATCH = 500;

type Statement =
  'select' | 'insert' | 'insertIfAbsent' | 'replace' | 'remove' | 'removeIfExpired' | 'cleanUp';

function statementsFor(dialect: StoreDialect, table: string): Record<Statement, string> {
  const { nowMs, placeholder: $ } = dialect;
  const [live, expired] = [`expires_at_ms > ${nowMs}`, `expires_at_ms <= ${nowMs}`];
  const insert =
    `INSERT INTO ${table} (record_key, revision, content, expires_at_ms) ` +
    `VALUES (${$(1)}, ${$(2)}, ${$(3)}, ${nowMs} + ${$(4)})`;
  return {
    select: `SELECT revision, content, ${live} AS live FROM ${table} WHERE record_key = ${$(1)}`,
    insert,
    insertIfAbsent: dialect.unlessPresent(insert),
    replace:
      `UPDATE ${table} SET revision = ${$(1)}, content = ${$(2)}, expires_at_ms = ${nowMs} + ${$(3)} ` +
      `WHERE record_key = ${$(4)} AND revision = ${$(5)} AND ${live}`,
    remove: `DELETE FROM ${table} WHERE record_key = ${$(1)} AND revision = ${$(2)} AND ${live}`,
    removeIfExpired: `DELETE FROM ${table} WHERE record_key = ${$(1)} AND ${expired}`,
    cleanUp: dialect.deleteBatch(table, expired, CLEAN_UP_BATCH),
  };
}

export function liveRecord(row: RecordRow | undefined): StoredRecord | undefined {
  if (!row || !Number(row.live)) return undefined;
  return { revision: row.revision.toString(), value: row.content.toString() };
}

/** The store's statements, each on a connection that the caller chooses. */
export class RecordTable {
  readonly dialect: StoreDialect;
  readonly path: string;
  readonly sql: Readonly<Record<Statement, string>>;

  constructor(dataSource: DataSource) {
    this.dialect = storeDialectOf(dataSource.options.type);
    this.path = recordsTablePath(dataSource);
    const parts = this.path.split('.').map((part) => dataSource.driver.escape(part));
    this.sql = statementsFor(this.dialect, parts.join('.'));
  }

  async select(runner: QueryRunner, key: string): Promise<RecordRow | undefined> {
    const [row] = (await runner.query(this.sql.select, [this.dialect.encode(key)])) as RecordRow[];
    return row;
  }

  /** Gives the number of rows changed. A number among the values is a lifetime in milliseconds. */
  async change(runner: QueryRunner, statement: Statement, ...values: (string | number)[]): Promise<number> {
    const parameters = values.map((each) =>
      typeof each === 'string' ? this.dialect.encode(each) : Math.ceil(each),
    );
    const { affected = 0 } = await runner.query(this.sql[statement], parameters, true);
    return affected;
  }
}

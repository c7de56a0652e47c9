import type { DataSource } from 'typeorm';
import type { StoredRecord } from '#core';
import type { Querier } from '../transactions/database-transaction.js';
import { storeDialectOf } from './dialects/store-dialect-of.js';
import type { RecordRow, StoreDialect } from './dialects/store-dialect.js';
import { RECORD_ENTITY, recordsTablePath } from './record-schema.js';

export const CLEAN_UP_BATCH = 500;

type Statement =
  'select' | 'insert' | 'insertIfAbsent' | 'replace' | 'remove' | 'removeIfExpired' | 'cleanUp';

function statementsFor(
  dialect: StoreDialect,
  table: string,
  column: (name: string) => string,
): Record<Statement, string> {
  const { nowMs, placeholder: $ } = dialect;
  const [key, revision] = [column('record_key'), column('revision')];
  const [content, expiry] = [column('content'), column('expires_at_ms')];
  const [live, expired] = [`${expiry} > ${nowMs}`, `${expiry} <= ${nowMs}`];
  const insert =
    `INSERT INTO ${table} (${key}, ${revision}, ${content}, ${expiry}) ` +
    `VALUES (${$(1)}, ${$(2)}, ${$(3)}, ${nowMs} + ${$(4)})`;
  return {
    select: `SELECT ${revision} AS revision, ${content} AS content, ${live} AS live FROM ${table} WHERE ${key} = ${$(1)}`,
    insert,
    insertIfAbsent: dialect.unlessPresent(insert),
    replace:
      `UPDATE ${table} SET ${revision} = ${$(1)}, ${content} = ${$(2)}, ${expiry} = ${nowMs} + ${$(3)} ` +
      `WHERE ${key} = ${$(4)} AND ${revision} = ${$(5)} AND ${live}`,
    remove: `DELETE FROM ${table} WHERE ${key} = ${$(1)} AND ${revision} = ${$(2)} AND ${live}`,
    removeIfExpired: `DELETE FROM ${table} WHERE ${key} = ${$(1)} AND ${expired}`,
    cleanUp: dialect.deleteBatch({ table, key, expiry }, expired, CLEAN_UP_BATCH),
  };
}

export function liveRecord(row: RecordRow | undefined): StoredRecord | undefined {
  if (!row || !Number(row.live)) return undefined;
  return { revision: row.revision.toString(), value: row.content.toString() };
}

/** The store's statements, each on a connection that the caller chooses. */
export class RecordTable {
  readonly dialect: StoreDialect;
  readonly escapedPath: string;
  readonly sql: Readonly<Record<Statement, string>>;

  constructor(
    private readonly dataSource: DataSource,
    readonly path: readonly string[] = recordsTablePath(dataSource).split('.'),
    private readonly columnName = (name: string): string => name,
  ) {
    const escape = (name: string): string => dataSource.driver.escape(name);
    this.dialect = storeDialectOf(dataSource.options.type);
    this.escapedPath = path.map(escape).join('.');
    this.sql = statementsFor(this.dialect, this.escapedPath, (name) => escape(columnName(name)));
  }

  /** The table as the app's naming strategy has named it, if it was made from `guardiaRecordEntity`. */
  static ofEntity(dataSource: DataSource): RecordTable | undefined {
    if (!dataSource.hasMetadata(RECORD_ENTITY)) return undefined;
    const entity = dataSource.getMetadata(RECORD_ENTITY);
    const path = [...(entity.schema ? [entity.schema] : []), entity.tableName];
    return new RecordTable(dataSource, path, (name) => entity.findColumnWithPropertyName(name)!.databaseName);
  }

  /** The same table by its full name, which holds whatever search path or database a handler selects. */
  inNamespace(namespace: string): RecordTable {
    const path = this.path.length > 1 ? this.path : [namespace, ...this.path];
    return new RecordTable(this.dataSource, path, this.columnName);
  }

  async select(runner: Querier, key: string, clause = ''): Promise<RecordRow | undefined> {
    const sql = clause ? `${this.sql.select} ${clause}` : this.sql.select;
    const [row] = (await runner.query(sql, [this.dialect.encode(key)])) as RecordRow[];
    return row;
  }

  /** Writes the record if the key is absent or expired. Otherwise returns what is there. */
  async insertIfAbsent(
    runner: Querier,
    [key, { revision, value }, ttlMs]: readonly [string, StoredRecord, number],
    selectClause?: string,
  ): Promise<StoredRecord | undefined> {
    // Another round follows only when the row that was in the way has gone.
    while (!(await this.change(runner, 'insertIfAbsent', key, revision, value, ttlMs))) {
      const row = await this.select(runner, key, selectClause);
      const existing = liveRecord(row);
      if (existing) return existing;
      if (row) await this.change(runner, 'removeIfExpired', key);
    }
    return undefined;
  }

  async replace(
    runner: Querier,
    [key, expectedRevision, { revision, value }, ttlMs]: readonly [string, string, StoredRecord, number],
  ): Promise<boolean> {
    return (await this.change(runner, 'replace', revision, value, ttlMs, key, expectedRevision)) > 0;
  }

  async remove(runner: Querier, key: string, expectedRevision: string): Promise<boolean> {
    return (await this.change(runner, 'remove', key, expectedRevision)) > 0;
  }

  /** Gives the number of rows changed. A number among the values is a lifetime in milliseconds. */
  async change(runner: Querier, statement: Statement, ...values: (string | number)[]): Promise<number> {
    const parameters = values.map((each) =>
      typeof each === 'string' ? this.dialect.encode(each) : Math.ceil(each),
    );
    const { affected = 0 } = await runner.query(this.sql[statement], parameters, true);
    return affected;
  }
}

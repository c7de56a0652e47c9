import type { DataSource } from 'typeorm';
import type { ColumnShape, StoreDialect } from './dialects/store-dialect.js';

export const RECORDS_TABLE = 'guardia_records';
export const RECORD_ENTITY = 'GuardiaRecord';

export function recordColumns({ columns }: StoreDialect): Readonly<Record<string, ColumnShape>> {
  return {
    record_key: columns.key,
    revision: columns.revision,
    content: columns.content,
    expires_at_ms: { type: 'bigint' },
  };
}

/** The table's name with the data source's prefix and schema, as TypeORM would place an entity. */
export function recordsTablePath({ options }: DataSource): string {
  const { schema, entityPrefix = '' } = options as { schema?: string; entityPrefix?: string };
  return `${schema ? `${schema}.` : ''}${entityPrefix}${RECORDS_TABLE}`;
}

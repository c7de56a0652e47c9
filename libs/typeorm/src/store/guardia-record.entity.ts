import { EntitySchema, type DataSourceOptions } from 'typeorm';
import { storeDialectOf } from './dialects/store-dialect-of.js';
import { RECORD_ENTITY, recordColumns, RECORDS_TABLE } from './record-schema.js';

/**
 * The table of `TypeOrmStore` as an entity, for an app that uses `synchronize` or generates its migrations. Column
 * types differ between databases, so it takes the data source's `type`.
 */
export function guardiaRecordEntity(type: DataSourceOptions['type']): EntitySchema {
  const columns = Object.entries(recordColumns(storeDialectOf(type))).map(
    ([name, shape]) => [name, { ...shape, name, primary: name === 'record_key' }] as const,
  );
  return new EntitySchema<Record<string, unknown>>({
    name: RECORD_ENTITY,
    tableName: RECORDS_TABLE,
    columns: Object.fromEntries(columns),
    indices: [{ columns: ['expires_at_ms'] }],
  });
}

import type { DataSource, EntityMetadata } from 'typeorm';
import { SetupError } from '#core';
import { familyOf } from '../database-family.js';
import { checkMysqlTimeZone } from './mysql-time-zone.js';

export type ColumnMetadata = EntityMetadata['columns'][number];

const TIMES = ['created_at', 'updated_at', 'discarded_at'];

export function amendColumns(
  metadata: EntityMetadata,
  properties: string[],
  changes: Partial<ColumnMetadata>,
): void {
  for (const column of metadata.columns) {
    if (properties.includes(column.propertyPath)) Object.assign(column, changes);
  }
}

/** A collation in which letter case, accents and trailing spaces all count. */
function exactCollation({ driver }: DataSource): string {
  // The `mysql` type also serves MariaDB, which only its version (10 and up) gives away.
  if (driver.options.type === 'mariadb' || /^1\d\./.test(driver.version ?? '')) return 'utf8mb4_nopad_bin';
  return driver.version?.startsWith('5.') ? 'utf8mb4_bin' : 'utf8mb4_0900_bin';
}

/** Gives the base entity's columns the best type of each database. SQLite takes them as declared. */
export function fitColumns(metadata: EntityMetadata, dataSource: DataSource): void {
  if (dataSource.options.entitySkipConstructor) {
    throw new SetupError(
      metadata.name,
      'its constructor sets entity_type, and the data source skips constructors.',
      'Remove the option entitySkipConstructor.',
    );
  }
  const family = familyOf(dataSource);
  if (family === 'postgres') {
    amendColumns(metadata, TIMES, { type: 'timestamptz', precision: 3 });
    amendColumns(metadata, ['metadata'], { type: 'jsonb' });
  } else if (family === 'mysql') {
    checkMysqlTimeZone(metadata.name, dataSource);
    amendColumns(metadata, TIMES, { type: 'datetime', precision: 3 });
    amendColumns(metadata, ['tenant', 'external_entity_id', 'metadata'], {
      charset: 'utf8mb4',
      collation: exactCollation(dataSource),
    });
  }
}

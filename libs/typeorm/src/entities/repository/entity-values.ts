import type { DeepPartial, EntityMetadata, ObjectLiteral } from 'typeorm';
import { toJson } from '#core';
import {
  EntityErrors,
  isExternalEntityId,
  mergeMetadata,
  type Metadata,
  type MetadataPatch,
} from '#entities';
import { columnType, kindOf } from '../../dialects/sql-field.js';
import type { ColumnMetadata } from '../base/fit-columns.js';
import type { GuardiaEntity } from '../base/guardia.entity.js';
import { checkStorable } from './check-storable.js';

/** What a caller may write: the entity's own fields, `external_entity_id` and `metadata`. */
export type EntityValues<Entity> = {
  readonly [Key in Exclude<keyof Entity, keyof GuardiaEntity>]?: DeepPartial<Entity[Key]>;
} & { readonly external_entity_id?: string | null; readonly metadata?: MetadataPatch };

const MANAGED = ['entity_id', 'tenant', 'created_at', 'updated_at', 'discarded_at', 'version'];

function columnsOf(table: EntityMetadata, property: string): ColumnMetadata[] {
  return table.columns.filter(({ propertyPath }) => propertyPath.split('.')[0] === property);
}

function checkProperty(table: EntityMetadata, property: string, values: ObjectLiteral): void {
  const columns = columnsOf(table, property);
  if (columns.length === 0 || MANAGED.includes(property)) {
    throw new TypeError(
      `${table.name}.${property} is not a column that can be written. Leave it out of the values.`,
    );
  }
  // `@IsOptional()` lets null through, and the database's refusal would be a 500.
  const field = columns.find(
    (column) => !column.isNullable && column.getEntityValue(values) === null,
  )?.propertyPath;
  if (field) throw EntityErrors.VALUE_REQUIRED({ field }, { field });
  for (const column of columns) checkStorable(column, values);
}

/** The values that are given, checked, with `metadata` merged into the present one. */
export function checkedValues(
  table: EntityMetadata,
  given: ObjectLiteral,
  metadata: Metadata,
): ObjectLiteral {
  const values = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  if ('metadata' in values) values.metadata = mergeMetadata(metadata, values.metadata);
  if ((values.external_entity_id ?? null) !== null && !isExternalEntityId(values.external_entity_id)) {
    throw EntityErrors.INVALID_EXTERNAL_ENTITY_ID_FORMAT({ field: 'external_entity_id' });
  }
  for (const property of Object.keys(values)) checkProperty(table, property, values);
  return values;
}

/** The same text for values that a column stores alike, such as 1.5 and "1.50" in a decimal. */
function comparable(column: ColumnMetadata, value: unknown): string {
  const { connection } = column.entityMetadata;
  const json = toJson(connection.driver.preparePersistentValue(value, column));
  const kind = kindOf(columnType(connection, column), []);
  if (kind !== 'decimal' && kind !== 'integer') return json;
  const [, whole, fraction = ''] = /^"?(-?\d+)(?:\.(\d*[1-9])?0*)?"?$/.exec(json) ?? [];
  return whole === undefined ? json : `${whole}.${fraction}`;
}

/** The values that differ from the entity's, as the database would store them. */
export function changedValues(
  table: EntityMetadata,
  values: ObjectLiteral,
  current: GuardiaEntity,
): ObjectLiteral {
  const differs = (column: ColumnMetadata): boolean => {
    const [next, present] = [values, current].map((source): unknown => column.getEntityValue(source));
    if (next === undefined) return false;
    if (present !== undefined && comparable(column, next) === comparable(column, present)) return false;
    if (column.isUpdate) return true;
    throw new TypeError(
      `${table.name}.${column.propertyPath} cannot be updated. Leave it out of the changes.`,
    );
  };
  return Object.fromEntries(
    Object.entries(values).filter(([property]) => columnsOf(table, property).some(differs)),
  );
}

import type { DeepPartial, EntityMetadata, ObjectLiteral } from 'typeorm';
import { toJson } from '#core';
import {
  EntityErrors,
  isExternalEntityId,
  mergeMetadata,
  type Metadata,
  type MetadataPatch,
} from '#entities';
import type { ColumnMetadata } from '../base/fit-columns.js';
import type { GuardiaEntity } from '../base/guardia.entity.js';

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

/** The values that differ from the entity's, as the database would store them. */
export function changedValues(
  table: EntityMetadata,
  values: ObjectLiteral,
  current: GuardiaEntity,
): ObjectLiteral {
  const { driver } = table.connection;
  const differs = (column: ColumnMetadata): boolean => {
    const [next, present] = [values, current].map((source): unknown => column.getEntityValue(source));
    if (next === undefined) return false;
    const stored = (value: unknown): string => toJson(driver.preparePersistentValue(value, column));
    if (present !== undefined && stored(next) === stored(present)) return false;
    if (column.isUpdate) return true;
    throw new TypeError(
      `${table.name}.${column.propertyPath} cannot be updated. Leave it out of the changes.`,
    );
  };
  return Object.fromEntries(
    Object.entries(values).filter(([property]) => columnsOf(table, property).some(differs)),
  );
}

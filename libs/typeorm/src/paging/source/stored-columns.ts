import type { EntityMetadata } from 'typeorm';
import type { CaseRules, Dialect, StoredColumn } from '../../dialects/dialect.js';
import type { Column, SqlField } from '../../dialects/sql-field.js';
import { quotedPath } from '../internals/builder-internals.js';
import type { Session } from './session.js';

// An entity may omit `nullable: true` or declare an enum as text, and paging would then skip rows.
const tables = new WeakMap<EntityMetadata, readonly StoredColumn[]>();

export function storedColumn({ entityMetadata, databaseName }: Column): StoredColumn | undefined {
  return tables.get(entityMetadata)?.find(({ name }) => name === databaseName);
}

export const caseRulesOf = ({ columns }: EntityMetadata): CaseRules | undefined =>
  columns.map(storedColumn).find((stored) => stored)?.caseRules;

/** The tables of these fields that the database has not yet been asked about. */
export function unreadTables(fields: readonly SqlField[]): EntityMetadata[] {
  const all = new Set(fields.flatMap(({ column }) => column?.entityMetadata ?? []));
  return [...all].filter((table) => !tables.has(table));
}

export async function readTable(
  dialect: Dialect,
  { builder, run }: Session,
  table: EntityMetadata,
): Promise<void> {
  tables.set(table, await dialect.readColumns(run, table, quotedPath(builder, table)));
}

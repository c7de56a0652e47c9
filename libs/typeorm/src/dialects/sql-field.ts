import type { DataSource, EntityMetadata } from 'typeorm';
import type { CaseRules, StoredColumn } from './dialect.js';

export type Column = EntityMetadata['columns'][number];

/** Column types, grouped by how they are compared. The type of an expression is `unknown`. */
export type ColumnKind =
  | 'text'
  | 'uuid'
  | 'enum'
  | 'integer'
  | 'decimal'
  | 'float32'
  | 'float64'
  | 'boolean'
  | 'date'
  | 'wall-time'
  | 'instant'
  | 'binary'
  | 'unordered'
  | 'other'
  | 'unknown';

/** A list's field, as SQL. */
export interface SqlField {
  readonly name: string;
  readonly sql: string;
  /** The SQL that a boundary's stamp names, if not `sql`. */
  readonly stampedSql?: string;
  readonly kind: ColumnKind;
  readonly nullable: boolean;
  /** The database's name for the type; empty for an expression. */
  readonly type: string;
  readonly stored?: StoredColumn;
  readonly column?: Column;
  /** That of its column, which may be a virtual one. */
  readonly transformer?: Column['transformer'];
  /** For a virtual column of a joined table: a column that is NULL only where the join finds no row. */
  readonly joinedKey?: string;
  /** For a JSON column: the keys that lead to the field's value. `sql` is the whole column. */
  readonly jsonPath?: readonly string[];
  /** For an array column: whether it is the database's own type, or text with commas between the members. */
  readonly array?: 'native' | 'commas';
  /** Whether it is one member of `column`. */
  readonly isMember?: boolean;
  /** Whether a time with no zone is in UTC, whichever zone the driver uses for columns. */
  readonly inUtc?: boolean;
  readonly caseRules?: CaseRules;
}

export type KindPatterns = readonly (readonly [RegExp, ColumnKind])[];

/** What the databases agree on. A dialect's own patterns come first. */
const COMMON_KINDS: KindPatterns = [
  [/^uuid$/, 'uuid'],
  [/enum$/, 'enum'],
  [/char|text$|clob$/, 'text'],
  [/^(tiny|small|medium|big|unsigned big )?int(eger|2|4|8)?$|^year$/, 'integer'],
  [/^(decimal|numeric|dec|fixed)$/, 'decimal'],
  [/^(double|float|real)/, 'float64'],
  [/^bool/, 'boolean'],
  [/^date$/, 'date'],
  [/^(datetime|timestamp without time zone)$/, 'wall-time'],
  [/^timestamp/, 'instant'],
  [/binary$|blob$|^bytea$/, 'binary'],
  [/^(json|xml|line|lseg|box|path|circle)$|point|polygon|linestring|^geo|vec/, 'unordered'],
];

export function columnType(dataSource: DataSource, column: Column): string {
  // A view's column may have no declared type, and that of a virtual column is only TypeScript's.
  if (!column.type || column.isVirtualProperty || column.entityMetadata.tableType === 'view') return '';
  return dataSource.driver.normalizeType(column).toLowerCase() + (column.isArray ? '[]' : '');
}

export function kindOf(type: string, own: KindPatterns): ColumnKind {
  if (type === '') return 'unknown';
  if (type.endsWith('[]')) return 'other';
  return [...own, ...COMMON_KINDS].find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
}

import type { EntityMetadata } from 'typeorm';
import type { Filter, PatternPart } from '#listing';
import type { JsonSql } from './json.js';
import type { ColumnKind, KindPatterns, SqlField } from './sql-field.js';

export type Operator = Extract<Filter, { kind: 'compare' }>['operator'];

export type Row = Record<string, unknown>;

/** Binds a value to the statement being written, and returns its placeholder. */
export type Bind = (value: unknown) => string;

/** Runs a statement that has the driver's own placeholders. */
export type RunSql = (sql: string, values?: unknown[]) => Promise<Row[]>;

/** How a field is sorted, and how its value leaves the database and comes back without loss. */
export interface SortKey {
  /** What `ORDER BY` sorts. */
  readonly sql: string;
  /** Selects the value in a form that no driver rounds and no session setting changes. */
  readonly exact: string;
  /** Whether selecting `sql` itself gives the same. */
  readonly selectsExactly?: boolean;
  /** Turns what `exact` selected into a boundary's text. */
  readonly read: (selected: unknown) => string;
  /** Turns that text back into SQL. */
  readonly write: (text: string, bind: Bind) => string;
  /** Stands in for a plain comparison where that would disagree with `ORDER BY`. */
  readonly compare?: (operator: Operator, text: string, bind: Bind) => string;
  /** Whether the planner fails to see that `compare`'s equality fixes the value. */
  readonly alwaysOrdered?: boolean;
  /** Whether the value may be longer than what the database sorts by default. */
  readonly long?: boolean;
  /** Whether `compare` names each member of an enum, and so misses one that was added after the column was read. */
  readonly listsMembers?: boolean;
  /** The kind that a boundary's stamp names, if not the field's. */
  readonly stampedKind?: ColumnKind;
}

/** An instant, to the microsecond. */
export interface Instant {
  /** The whole second. */
  readonly date: Date;
  /** Six digits. */
  readonly micros: string;
}

/** A comparison in parts, so that several equalities can become one `IN`. */
export type Comparison = readonly [left: string, operator: string, right: string];

/** The conditions of a filter. Text is compared by code point, whatever the column's collation. */
export interface Conditions {
  textIn(field: SqlField, values: readonly string[], ignoreCase: boolean, bind: Bind): string;
  textCompare(field: SqlField, operator: Operator, value: string, ignoreCase: boolean, bind: Bind): string;
  textMatch(field: SqlField, pattern: readonly PatternPart[], ignoreCase: boolean, bind: Bind): string;
  /** The text holds the term, in any letter case and however either is spelt. */
  textSearch(field: SqlField, term: string, bind: Bind): string;
  /** `digits` is a plain decimal of any length. */
  numberCompare(field: SqlField, operator: Operator, digits: string, bind: Bind): Comparison;
  timeCompare(field: SqlField, operator: Operator, value: Instant, bind: Bind): string;
  /** The text under `key` in a JSON column. */
  jsonText(column: SqlField, key: string, bind: Bind): string;
  /** A condition that has the expression only once, and in which `name` stands for its value. */
  withValue(expression: string, name: string, condition: string): string;
}

export interface TableIndex {
  readonly name: string;
  readonly unique: boolean;
  /** An expression has no name. */
  readonly columns: readonly { readonly name: string | null; readonly descending: boolean }[];
  /** Whether a range of it cannot be read backwards over a descending column. */
  readonly seeksDescendingOneWay?: boolean;
}

/** How a PostgreSQL database turns text into lower case. */
export interface CaseRules {
  /** A collation that knows the case of letters beyond ASCII, if the database has one. */
  readonly collation: string;
  /** Whether the database's encoding has every letter. */
  readonly unicode: boolean;
}

/** A column as the database has it. */
export interface StoredColumn {
  readonly name: string;
  readonly nullable: boolean;
  /** Absent on SQLite, where only the entity can tell a time or a boolean from text or a number. */
  readonly type?: string;
  /** The length of a string, or the number of an enum's members. */
  readonly size?: number;
  /** On PostgreSQL, an enum's members. */
  readonly members?: readonly string[];
  readonly collation?: string;
  /** On PostgreSQL, whether its collation takes only the same bytes to be equal. */
  readonly deterministic?: boolean;
  /** On MySQL, whether it may be a view's, and so stand for an expression. */
  readonly mayBeComputed?: boolean;
  /** On SQLite, whether it turns numbers into text. */
  readonly hasTextAffinity?: boolean;
  /** Whether it may lie in partitions, which a plain bound prunes and a row comparison does not. */
  readonly partitioned?: boolean;
  readonly caseRules?: CaseRules;
}

/** For a database that must be told how to run a seek. */
export interface Steering {
  /** Makes a statement sort long values whole, and stop after `maxTimeMs` unless that is 0. */
  withSettings(sql: string, settings: { readonly sortsLong: boolean; readonly maxTimeMs: number }): string;
  /** What follows a table's alias to make it be read through one of these indexes. */
  forceIndexes(names: readonly string[]): string;
  /** The same condition in a form that the planner makes no range of. */
  withoutRange(condition: string): string;
  isUnknownIndex(error: unknown): boolean;
}

/** What differs between databases. */
export interface Dialect {
  /** Whether `(a, b) > (x, y)` is an index seek. */
  readonly seeksByRow: boolean;
  /** Whether NULL is the largest value in `ORDER BY` and in indexes. */
  readonly nullIsLargest: boolean;
  /** Whether a column that the condition fixes must stay in `ORDER BY` for the index to be used. */
  readonly ordersFixedColumns: boolean;
  readonly kinds: KindPatterns;
  readonly conditions: Conditions;
  readonly json: JsonSql;
  readonly steering?: Steering;
  sortKey(field: SqlField): SortKey;
  /** An `ORDER BY` term that has NULL as the largest value. */
  orderNullable(sql: string, descending: boolean): string;
  /** The planner's guess at how many rows a statement gives. */
  estimateRows?(run: RunSql, sql: string, values: unknown[]): Promise<number>;
  /** `path` is the table's quoted name. */
  readColumns(run: RunSql, table: EntityMetadata, path: string): Promise<StoredColumn[]>;
  /** The indexes that the table really has and that can give an order. */
  readIndexes(run: RunSql, table: EntityMetadata): Promise<TableIndex[]>;
}

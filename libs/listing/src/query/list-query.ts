import type { FieldType, Filter } from './filter.js';

export interface OrderTerm {
  readonly field: string;
  readonly direction: 'asc' | 'desc';
  /** What `@Filterable` declares for a path with a dot, since a value inside JSON has no column to give its type. */
  readonly type?: FieldType;
}

/** Keeps the rows in which each term is part of one of the fields, in any letter case. */
export interface Search {
  readonly fields: readonly string[];
  /** The words and the quoted phrases, in NFC, with plain spaces and without pasted invisible marks. */
  readonly terms: readonly string[];
}

/** A row's place in an order, as the data source wrote it: its sort values and key, at full precision. */
export type Boundary = readonly (string | null)[];

/** Which rows are asked for. `after` and `before` leave out the boundary's own row. */
export type PagePosition =
  | { readonly kind: 'first' | 'last' }
  | { readonly kind: 'after' | 'before'; readonly boundary: Boundary }
  | { readonly kind: 'offset'; readonly offset: number };

export type TotalMode = 'exact' | 'estimate' | 'none';

/** A checked request for one page. It is plain data, so any data source can answer it. */
export interface ListQuery {
  /** The data source adds its own tie-breaker. */
  readonly order: readonly OrderTerm[];
  readonly filter: Filter | null;
  readonly size: number;
  readonly position: PagePosition;
  /** What to count now. It is `none` when an earlier page's count travels in the token. */
  readonly total: TotalMode;
  /** Whether the caller asked for discarded (soft-deleted) rows too. */
  readonly includeDiscarded?: boolean;
  /** It holds besides the filter. Absent if the caller searches for nothing. */
  readonly search?: Search;
  /** The fields that the response will show, in the order asked. The library removes the others last. Absent for whole items. */
  readonly fields?: readonly string[];
}

/**
 * Lets a plain `import { ListQuery }` type a decorated parameter, which `emitDecoratorMetadata` turns into a value.
 * Being `Object`, it is skipped by validation pipes.
 */
export const ListQuery: unknown = Object;

import type { ListConvention } from './conventions/list-convention.js';
import type { FieldType, FilterOperator } from './query/filter.js';
import type { TotalMode } from './query/list-query.js';

export interface ListLimits {
  /** The characters in a filter. Default: 4,096. */
  readonly filterLength?: number;
  /** The comparisons in a filter. Default: 64. */
  readonly filterComparisons?: number;
  /** How deep a filter's parentheses and `NOT`s may nest. Default: 16. */
  readonly filterDepth?: number;
  /** The values in one set. Default: 200. */
  readonly filterSetSize?: number;
  /** The characters in a search. Default: 256. */
  readonly searchLength?: number;
  /** The words and phrases in a search. Default: 16. */
  readonly searchWords?: number;
  /** The fields in one order. Default: 5. */
  readonly orderFields?: number;
  /** The characters in a page token. Default: 4,096. */
  readonly pageTokenLength?: number;
  /** The rows that an offset or a page number may skip. Default: 1,000,000. */
  readonly offsetRows?: number;
}

/** What the app sets for all lists, and a route for itself. */
interface SharedOptions {
  /** How the list is asked for and written. Default: `guardia`. */
  readonly convention?: 'guardia' | 'aip' | 'offset' | 'prefixed' | ListConvention;
  /**
   * Query parameters that something other than the handler reads, such as a guard. Any other that the route does
   * not declare is a 400, unless this is `any`.
   */
  readonly otherParameters?: readonly string[] | 'any';
}

interface PagingOptions {
  /** Default: the convention's, which is 20, or 100 for `aip`. */
  readonly defaultPageSize?: number;
  /** Default: 100. */
  readonly maxPageSize?: number;
  /** How `total_count` is taken. Default: `exact`. */
  readonly total?: TotalMode;
  /** `false` sends no `Link` header. */
  readonly link?: boolean;
  /** How long a page token lasts from its issue. Default: 1,800. */
  readonly tokenTtlSeconds?: number;
}

export type EntityParameter = 'include_discarded' | 'entity_ids' | 'external_entity_ids' | '$metadata';

interface RouteOptions {
  /** Other names for fields in query strings, such as `{ created_at: 'createdAt' }`. */
  readonly names?: Readonly<Record<string, string>>;
  /** The entity standard's list parameters that the route takes. */
  readonly offers?: readonly EntityParameter[];
}

/** The `lists` option of `GuardiaModule`. */
export interface ListOptions extends SharedOptions, PagingOptions {
  /**
   * Secrets of 32 characters or more, newest first, as a list or separated by commas. The first seals page tokens
   * and each opens them. Default: the environment variable `GUARDIA_TOKEN_SECRETS`.
   */
  readonly tokenSecrets?: string | readonly string[];
}

export interface PaginatedOptions extends SharedOptions, PagingOptions, RouteOptions {}

export interface ExportedOptions extends SharedOptions, RouteOptions {
  /** The `size` of the handler's `ListQuery`: how many rows to read at a time. Default: 500. */
  readonly batchSize?: number;
  /** What a caller can choose with `Accept`. The first is the default. Default: `['ndjson']`. */
  readonly formats?: readonly ('ndjson' | 'csv')[];
  readonly csv?: CsvOptions;
}

/** The `csv` option of `@Exported`. */
export interface CsvOptions {
  /** The columns if the request has no `fields`, such as `['id', 'owner.name']`. Default: the item's properties. */
  readonly columns?: readonly string[];
  /** Titles for the header row, by field. Default: the field's name. */
  readonly titles?: Readonly<Record<string, string>>;
  /** Default: a comma. */
  readonly separator?: string;
  /** The name in `Content-Disposition`. Default: `export.csv`. */
  readonly filename?: string;
}

export interface SortableOptions {
  /** Such as `reference_date desc` or `status, created_at desc`. Default: `created_at`, or else the first field. */
  readonly default?: string;
  /** `true` lets no caller change the order, which is `default`, or else all of the fields from left to right. */
  readonly fixed?: boolean;
  /** `false` lets the Guardia convention order by fields whose names do not end in `_at` or `_date`. */
  readonly temporalOnly?: boolean;
}

/** A field of `@Filterable`: its type, alone or with the only operators that a caller may use on it. */
export type FilterableField =
  FieldType | { readonly type: FieldType; readonly operators?: readonly FilterOperator[] };

export interface FilterableOptions {
  /** A filter that holds besides the caller's own, unless the caller sends `showall`. */
  readonly default?: string;
  /**
   * A time zone, such as `America/Sao_Paulo`, in which a bare date on a timestamp field means that whole day. Without
   * it, a date is its midnight in UTC.
   */
  readonly wholeDaysIn?: string;
}

export interface ListingOptions {
  readonly lists?: ListOptions;
  readonly limits?: ListLimits;
}

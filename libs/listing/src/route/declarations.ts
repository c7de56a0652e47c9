import type { Type } from '@nestjs/common';
import type {
  ExportedOptions,
  FilterableField,
  FilterableOptions,
  PaginatedOptions,
  SortableOptions,
} from '../list-options.js';

/** Metadata keys. */
export const PAGINATED = 'nestjs-guardia:paginated';
export const EXPORTED = 'nestjs-guardia:exported';
export const SORTABLE = 'nestjs-guardia:sortable';
export const FILTERABLE = 'nestjs-guardia:filterable';
export const SEARCHABLE = 'nestjs-guardia:searchable';
export const SELECTABLE = 'nestjs-guardia:selectable';
export const LIST_PARAMS = 'nestjs-guardia:list-params';

/** Under this key an exchange holds its `ListCall`. */
export const LIST_CALL = Symbol.for('nestjs-guardia.list-call');

export interface PaginatedDeclaration {
  readonly itemType: Type;
  readonly options: PaginatedOptions;
}

export interface ExportedDeclaration {
  readonly itemType: Type;
  readonly options: ExportedOptions;
}

export interface SortableDeclaration extends SortableOptions {
  readonly fields: readonly string[];
}

export interface FilterableDeclaration extends FilterableOptions {
  readonly fields: Readonly<Record<string, FilterableField>>;
}

/** What `@Searchable` and `@Selectable` declare. */
export interface FieldList {
  readonly fields: readonly string[];
}

/** The query parameters that something other than the list reads. */
export interface OtherParameters {
  readonly names: ReadonlySet<string>;
  /** There may be more, whose names are not known. */
  readonly open: boolean;
  /** The handler has a whole `@Query()` with a DTO. */
  readonly hasDto: boolean;
}

/** All that a route's decorators say about its list, over the app's defaults. */
export interface ListDeclaration {
  /** `Controller.method`. */
  readonly place: string;
  /** `false` for an export. */
  readonly paged: boolean;
  readonly options: PaginatedOptions;
  readonly sortable?: SortableDeclaration;
  readonly filterable?: FilterableDeclaration;
  readonly searchable?: FieldList;
  readonly selectable?: FieldList;
  readonly others: OtherParameters;
}

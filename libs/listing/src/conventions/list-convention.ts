import type { GuardiaError } from '#core';
import type { Schema } from '#http';
import type { FieldType, Filter } from '../query/filter.js';
import type { OrderTerm } from '../query/list-query.js';

/** What one route allows, with fields under their names in query strings. */
export interface ListOffer {
  readonly sortable: readonly string[];
  readonly defaultOrder: readonly OrderTerm[];
  readonly filterable: Readonly<Record<string, FieldType>>;
  readonly defaultFilter: string | undefined;
  readonly defaultPageSize: number;
  readonly maxPageSize: number;
  readonly maxOffset: number;
}

/** A query parameter of a convention. */
export interface ListParameter {
  readonly name: string;
  /**
   * An export has no `page` parameters, a fixed order no `order` ones, and a route without `@Filterable` no
   * `filter` ones. Page tokens are bound to every parameter that is neither `page` nor `order`.
   */
  readonly role?: 'page' | 'order' | 'filter';
  readonly description: string;
  readonly schema: Schema;
}

/** Reads the query string. A parameter that is absent, empty or wrong gives `undefined`; faults are sent together. */
export interface ListInput {
  readonly offer: ListOffer;
  /** The order that holds if the request names none: the page token's, or else the route's default. */
  readonly standingOrder: readonly OrderTerm[];
  /** Every value of the parameter, trimmed and unchecked. */
  values(name: string): readonly string[];
  /** A boolean. The name alone, with no `=`, is `true`. */
  flag(name: string): boolean | undefined;
  integer(name: string, min: number, max: number): number | undefined;
  /** A size past the route's maximum is refused, or lowered to it with `lower`. */
  pageSize(name: string, options?: { readonly lower?: boolean }): number | undefined;
  /** Terms separated by commas. `split` takes one apart into its field and, if it has one, its direction. */
  order(name: string, split: (term: string) => readonly string[]): readonly OrderTerm[] | undefined;
  /** A filter in the library's language. With `explicitGrouping`, AND beside OR needs parentheses. */
  filter(name: string, options?: { readonly explicitGrouping?: boolean }): Filter | undefined;
  /** Adds a fault: one of `ListInputErrors`, or of the app's own errors. */
  refuse(error: GuardiaError): undefined;
}

/**
 * What a request asks for. What it leaves out comes from its page token or the route's defaults. It is checked against
 * the route's fields, operators and limits, as a query string is.
 */
export interface ListRequest {
  readonly order?: readonly OrderTerm[];
  readonly filter?: Filter;
  readonly size?: number;
  /** The rows to skip, in a convention without tokens. */
  readonly offset?: number;
  /** Lifts the route's default filter. */
  readonly showAll?: boolean;
}

export type PageRelation = 'first' | 'previous' | 'next' | 'last';

/** A page, ready to be written. */
export interface PageView {
  readonly items: readonly unknown[];
  /** The page size in force. */
  readonly size: number;
  readonly offset: number;
  readonly total: number | null;
  readonly hasNext: boolean;
  readonly hasPrevious: boolean;
  /** `null` if there is no such page, or the convention has no tokens. */
  token(relation: PageRelation): string | null;
}

/** How lists are asked for and written. It knows no data source and no cryptography. */
export interface ListConvention {
  /** The parameter that takes page tokens. Without one, the convention pages by offset. */
  readonly tokenParameter?: string;
  /** Whether its pages have a `Link` header. It needs tokens. */
  readonly link?: boolean;
  /** `false` if its body has no total, so that nothing is counted. */
  readonly counts?: boolean;
  /** Default: 20. */
  readonly defaultPageSize?: number;
  /** Whether routes may order only by fields whose names end in `_at` or `_date`. */
  readonly temporalOnly?: boolean;
  /**
   * How a parameter named after a field is read: as a value (the default), or also as `a..b`, `abc*` and
   * `a,other=b`.
   */
  readonly fieldParameters?: 'equality' | 'patterns';
  /** The parameter of a `@Searchable` route. Default: `search`. */
  readonly searchParameter?: string;
  /** The parameter of a `@Selectable` route. Default: `fields`. */
  readonly fieldsParameter?: string;
  /** Its own names for error reasons, by the standard's. */
  readonly reasons?: Readonly<Record<string, string>>;
  /** Every parameter that it reads. Called at start-up, for OpenAPI and to refuse all others. */
  parameters(offer: ListOffer): readonly ListParameter[];
  read(input: ListInput): ListRequest;
  /** The response's body. */
  write(page: PageView): Readonly<Record<string, unknown>>;
  /** The OpenAPI schema of that body, around the schema of one item. */
  schema(item: Schema): Schema;
}

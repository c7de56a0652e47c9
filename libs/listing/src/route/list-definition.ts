import type { ParameterDocs } from '#http';
import type { ListConvention, ListOffer, ListParameter } from '../conventions/list-convention.js';
import type { FilterFields } from '../filter/filter-field.js';
import type { Limits } from '../list-limits.js';
import type { EntityParameter } from '../list-options.js';
import type { Filter } from '../query/filter.js';
import type { TotalMode } from '../query/list-query.js';
import type { OtherParameters } from './declarations.js';

export type Parameter = ListParameter & Omit<ParameterDocs, 'in'>;

/** The query parameters of one list. */
export interface ListParameters {
  /** Those that it reads. */
  readonly parameters: ReadonlyMap<string, Parameter>;
  /** The roles of the convention's parameters that this route does not take. */
  readonly withheld: ReadonlyMap<string, ListParameter['role']>;
  /** The fields that are parameters too. */
  readonly shorthands: FilterFields;
  readonly offers: ReadonlySet<EntityParameter>;
}

/** One route's list, checked and worked out at start-up. */
export interface ListDefinition extends ListParameters {
  readonly place: string;
  readonly paged: boolean;
  readonly convention: ListConvention;
  readonly offer: ListOffer;
  readonly limits: Limits;
  readonly others: OtherParameters;
  /** The data source's names of the sortable fields, by their names in query strings. */
  readonly sortFields: ReadonlyMap<string, string>;
  readonly fixedOrder: boolean;
  readonly fields: FilterFields;
  readonly defaultFilter: Filter | undefined;
  readonly wholeDaysIn: string | undefined;
  readonly search: { readonly parameter: string; readonly fields: readonly string[] } | undefined;
  /** With the data source's names of the selectable fields, by their names in query strings. */
  readonly selection:
    { readonly parameter: string; readonly fields: ReadonlyMap<string, string> } | undefined;
  readonly total: TotalMode;
  /** Absent if the list has no tokens. */
  readonly tokenParameter: string | undefined;
  readonly tokenTtlSeconds: number;
  readonly link: boolean;
}

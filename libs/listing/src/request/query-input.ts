import { GuardiaError, type Fault, type Translations } from '#core';
import type { ListInput, ListOffer } from '../conventions/list-convention.js';
import { FilterErrors } from '../filter/filter.errors.js';
import { readBoolean } from '../filter/literal.js';
import { parseFilter } from '../filter/parse-filter.js';
import { ListErrors } from '../list.errors.js';
import { Phrases, typePhrase } from '../phrases.js';
import type { Filter } from '../query/filter.js';
import type { OrderTerm } from '../query/list-query.js';
import type { ListDefinition } from '../route/list-definition.js';
import { parseOrder } from './order.js';
import type { QueryString } from './query-string.js';

/** `NaN` unless the values are exactly one run of digits. */
function oneWholeNumber([text = '', ...others]: readonly string[]): number {
  return others.length === 0 && /^\+?\d+$/.test(text) ? Number(text) : NaN;
}

/** One request's parameters as a convention reads them, and the faults found on the way. */
export class QueryInput implements ListInput {
  readonly faults: Fault[] = [];
  /** What `filter` has given, which needs no second check. */
  readonly parsedFilters = new Set<Filter>();
  readonly offer: ListOffer;
  standingOrder: readonly OrderTerm[];

  constructor(
    readonly query: QueryString,
    readonly list: ListDefinition,
  ) {
    this.offer = list.offer;
    this.standingOrder = list.offer.defaultOrder;
  }

  values(name: string): readonly string[] {
    return this.list.parameters.has(name) ? this.query.values(name) : [];
  }

  flag(name: string): boolean | undefined {
    const [pair, repeated] = (this.list.parameters.has(name) && this.query.given.get(name)) || [];
    if (!pair) return undefined;
    if (repeated) return this.refuse(ListErrors.LIST_PARAMETER_REPEATED({ name }, { field: name }));
    return pair.bare || (readBoolean(pair.value) ?? this.refuseFormat(name, typePhrase('boolean')));
  }

  integer(name: string, min: number, max: number): number | undefined {
    const values = this.values(name);
    if (values.length === 0) return undefined;
    if (values.length > 1) return this.refuse(ListErrors.LIST_PARAMETER_REPEATED({ name }, { field: name }));
    const value = oneWholeNumber(values);
    return value >= min && value <= max ? value : this.refuseFormat(name, Phrases.wholeNumber(min, max));
  }

  pageSize(name: string, options?: { readonly lower?: boolean }): number | undefined {
    const values = this.values(name);
    if (values.length === 0) return undefined;
    const size = oneWholeNumber(values);
    const max = this.offer.maxPageSize;
    if (!(size >= 1)) return this.refuse(ListErrors.PAGE_SIZE_INVALID({ name, max }, { field: name }));
    if (size <= max || options?.lower) return Math.min(size, max);
    return this.refuse(ListErrors.PAGE_SIZE_TOO_LARGE({ name, max }, { field: name }));
  }

  order(name: string, split: (term: string) => readonly string[]): readonly OrderTerm[] | undefined {
    const values = this.values(name);
    const [text, repeated] = values;
    if (text === undefined) return undefined;
    const fields = this.offer.sortable;
    if (repeated) {
      const found = { value: values.join(`&${name}=`), allowed: fields.join(', ') };
      return this.refuse(ListErrors.ORDER_BY_INVALID(found, { field: name }));
    }
    const maxFields = this.list.limits.orderFields;
    return this.attempt(() => parseOrder(text, { fields, maxFields, parameter: name, split }));
  }

  filter(name: string, options?: { readonly explicitGrouping?: boolean }): Filter | undefined {
    const [text, repeated] = this.values(name);
    if (text === undefined) return undefined;
    if (repeated) return this.refuse(FilterErrors.FILTER_REPEATED({ name }, { field: name }));
    const { fields, limits } = this.list;
    const filter = this.attempt(() => parseFilter(text, { ...options, fields, limits, parameter: name }));
    if (filter) this.parsedFilters.add(filter);
    return filter;
  }

  refuse(error: GuardiaError): undefined {
    this.faults.push(...error.faults);
    return undefined;
  }

  refuseFormat(name: string, expected: Translations): undefined {
    return this.refuse(ListErrors.LIST_PARAMETER_INVALID({ name, expected }, { field: name }));
  }

  /** Runs a reader that throws its fault, and keeps the fault to report it with the others. */
  attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (error instanceof GuardiaError) return this.refuse(error);
      throw error;
    }
  }
}

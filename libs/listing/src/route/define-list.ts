import { SetupError } from '#core';
import { findConvention } from '../conventions/find-convention.js';
import type { ListOffer } from '../conventions/list-convention.js';
import type { Limits } from '../list-limits.js';
import type { TotalMode } from '../query/list-query.js';
import type { ListDeclaration } from './declarations.js';
import { FieldDeclarations } from './define-fields.js';
import { defineParameters } from './define-parameters.js';
import type { ListDefinition } from './list-definition.js';

const TOTAL_MODES: readonly TotalMode[] = ['exact', 'estimate', 'none'];

export function positiveOption(place: string, option: string, value: number): number {
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new SetupError(place, `the list option ${option} is ${value}.`, 'Use a positive whole number.');
}

function pageSizes(
  { place, options }: ListDeclaration,
  usual = 20,
): Pick<ListOffer, `${'default' | 'max'}PageSize`> {
  const maxPageSize = positiveOption(place, 'maxPageSize', options.maxPageSize ?? 100);
  const defaultPageSize = options.defaultPageSize ?? Math.min(usual, maxPageSize);
  if (positiveOption(place, 'defaultPageSize', defaultPageSize) > maxPageSize) {
    const problem = `defaultPageSize (${defaultPageSize}) is more than maxPageSize (${maxPageSize}).`;
    throw new SetupError(place, problem, 'Lower the first or raise the second.');
  }
  return { defaultPageSize, maxPageSize };
}

function totalMode({ place, options: { total = 'exact' } }: ListDeclaration): TotalMode {
  if (TOTAL_MODES.includes(total)) return total;
  throw new SetupError(
    place,
    `the list option total is "${total}".`,
    `Use one of: ${TOTAL_MODES.join(', ')}.`,
  );
}

/** Throws a `SetupError` for anything wrong in the declaration. */
export function defineList(declared: ListDeclaration, limits: Limits): ListDefinition {
  const { place, paged, options, others } = declared;
  const convention = findConvention(place, options.convention);
  const declarations = new FieldDeclarations(declared, limits);
  const sortFields = declarations.sortFields(convention.temporalOnly ?? false);
  const fields = declarations.filterFields();
  const offer: ListOffer = {
    sortable: [...sortFields.keys()],
    defaultOrder: declarations.defaultOrder(),
    filterable: Object.fromEntries([...fields].map(([name, { type }]) => [name, type])),
    defaultFilter: declared.filterable?.default,
    maxOffset: limits.offsetRows,
    ...pageSizes(declared, convention.defaultPageSize),
  };
  const tokenParameter = paged ? convention.tokenParameter : undefined;
  const total = totalMode(declared);
  const search = declared.searchable && {
    parameter: convention.searchParameter ?? 'search',
    fields: [...new Set(declared.searchable.fields)],
  };
  const selection = declared.selectable && {
    parameter: convention.fieldsParameter ?? 'fields',
    fields: declarations.selectableFields(),
  };
  return {
    ...defineParameters(declared, { convention, offer, fields, search, selection, limits }),
    search,
    selection,
    wholeDaysIn: declared.filterable?.wholeDaysIn,
    place,
    paged,
    convention,
    offer,
    limits,
    others,
    sortFields,
    fixedOrder: declared.sortable?.fixed ?? false,
    fields,
    defaultFilter: declarations.defaultFilter(),
    total: paged && convention.counts !== false ? total : 'none',
    tokenParameter,
    tokenTtlSeconds: positiveOption(place, 'tokenTtlSeconds', options.tokenTtlSeconds ?? 1800),
    link: Boolean(tokenParameter && convention.link && (options.link ?? true)),
  };
}

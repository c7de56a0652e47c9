import type { ListRequest } from '../conventions/list-convention.js';
import { join } from '../filter/conditions.js';
import { FieldParameter } from '../filter/field-parameter.js';
import type { FilterField } from '../filter/filter-field.js';
import { FilterErrors } from '../filter/filter.errors.js';
import { negates, quantify, QUANTIFIER } from '../filter/quantifiers.js';
import { Phrases } from '../phrases.js';
import type { Filter } from '../query/filter.js';
import type { ListDefinition } from '../route/list-definition.js';
import { readEntityParameters } from './entity-parameters.js';
import type { QueryInput } from './query-input.js';

const QUANTIFIED_NAME = new RegExp(String.raw`^(${QUANTIFIER.source})\s+(.+)$`, 'i');

/** The field that a parameter is named after, as in `status` or `ALL lines.status`. */
export function fieldParameter(
  name: string,
  { shorthands }: ListDefinition,
): { field: FilterField; quantifier?: string } | undefined {
  const [, quantifier, bare = name] = QUANTIFIED_NAME.exec(name) ?? [];
  const field = shorthands.get(bare);
  return field && { field, quantifier };
}

function readFieldParameters(input: QueryInput): (Filter | undefined)[] {
  const { limits, convention } = input.list;
  const conditions: (Filter | undefined)[] = [];
  for (const name of input.query.given.keys()) {
    const named = fieldParameter(name, input.list);
    if (!named) continue;
    if (named.quantifier && conditions.length >= limits.filterComparisons) {
      const limit = { name, max: limits.filterComparisons, unit: Phrases.comparisons };
      return [input.refuse(FilterErrors.FILTER_TOO_MANY_VALUES(limit, { field: name }))];
    }
    const values = input.query.values(name);
    const parameter = new FieldParameter(name, named.field, limits);
    const read = (): Filter => {
      if (negates(named.quantifier)) parameter.need('!=');
      const condition =
        convention.fieldParameters === 'patterns' ? parameter.pattern(values) : parameter.equality(values);
      return named.quantifier ? quantify(named.quantifier, condition) : condition;
    };
    conditions.push(values.length > 0 ? input.attempt(read) : input.refuseFormat(name, Phrases.value));
  }
  return conditions;
}

/** Everything that narrows the list, as one filter. */
export function readFilter(input: QueryInput, request: ListRequest): Filter | null {
  const byDefault = request.showAll ? undefined : input.list.defaultFilter;
  const asked = [request.filter, ...readFieldParameters(input), ...readEntityParameters(input)].filter(
    (condition) => condition !== undefined,
  );
  if (asked.length === 0) return byDefault ?? null;
  // Beside a caller's `tags.name = a`, a default of `tags.name != spam` would speak of that one tag only.
  return join('and', byDefault ? [{ ...byDefault, scope: 'own' }, ...asked] : asked);
}

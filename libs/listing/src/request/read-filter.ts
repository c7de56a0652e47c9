import type { ListRequest } from '../conventions/list-convention.js';
import { join } from '../filter/conditions.js';
import { FieldParameter } from '../filter/field-parameter.js';
import { Phrases } from '../phrases.js';
import type { Filter } from '../query/filter.js';
import { readEntityParameters } from './entity-parameters.js';
import type { QueryInput } from './query-input.js';

function readFieldParameters(input: QueryInput): (Filter | undefined)[] {
  const { shorthands, limits, convention } = input.list;
  const conditions: (Filter | undefined)[] = [];
  for (const name of input.query.given.keys()) {
    const field = shorthands.get(name);
    if (!field) continue;
    const values = input.values(name);
    const parameter = new FieldParameter(name, field, limits);
    const read = (): Filter =>
      convention.fieldParameters === 'patterns' ? parameter.pattern(values) : parameter.equality(values);
    conditions.push(values.length > 0 ? input.attempt(read) : input.refuseFormat(name, Phrases.value));
  }
  return conditions;
}

/** Everything that narrows the list, as one filter. */
export function readFilter(input: QueryInput, request: ListRequest): Filter | null {
  const conditions = [
    request.showAll ? undefined : input.list.defaultFilter,
    request.filter,
    ...readFieldParameters(input),
    ...readEntityParameters(input),
  ].filter((condition) => condition !== undefined);
  return conditions.length > 0 ? join('and', conditions) : null;
}

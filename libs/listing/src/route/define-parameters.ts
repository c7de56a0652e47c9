import { SetupError } from '#core';
import type { Schema } from '#http';
import type { ListParameter } from '../conventions/list-convention.js';
import { isOrdered } from '../filter/conditions.js';
import type { FilterField } from '../filter/filter-field.js';
import type { FieldType } from '../query/filter.js';
import { ENTITY_PARAMETERS } from '../request/entity-parameters.js';
import type { ListDeclaration } from './declarations.js';
import type { ListDefinition, ListParameters, Parameter } from './list-definition.js';

type ListParts = Pick<ListDefinition, 'convention' | 'offer' | 'fields' | 'search' | 'selection' | 'limits'>;

const SCHEMAS: Readonly<Record<Extract<FieldType, string>, Schema>> = {
  string: { type: 'string' },
  number: { type: 'number' },
  bigint: { type: 'string', pattern: '^-?\\d+$' },
  decimal: { type: 'string', pattern: '^-?\\d+(\\.\\d+)?$' },
  boolean: { type: 'boolean' },
  timestamp: { type: 'string', description: 'An RFC 3339 time, or a date for its midnight in UTC.' },
  date: { type: 'string', format: 'date' },
  uuid: { type: 'string', format: 'uuid' },
};

/** What the route's own rules for a field add to a description. */
function rulesOf(name: string, { operators, calendar }: FilterField): string {
  const allowed = operators?.map((operator) => `\`${operator}\``).join(', ');
  const day = calendar && ` A date in \`${name}\` means that whole day in ${calendar.zone}.`;
  return (allowed ? ` \`${name}\` allows only ${allowed}.` : '') + (day ?? '');
}

/** A field may be repeated, so it is an array. One value has the same form on the wire as a parameter of that type. */
function shorthand(name: string, field: FilterField, { convention, limits }: ListParts): Parameter {
  const { type, calendar } = field;
  const hasPatterns = convention.fieldParameters === 'patterns' && isOrdered(type);
  const more = type === 'string' ? ', or matches a pattern such as `abc*`' : ` (${String(type)})`;
  const patterns = hasPatterns ? `, or lies in a range \`low..high\`${more}` : '';
  const items =
    typeof type === 'string'
      ? SCHEMAS[calendar || hasPatterns ? 'string' : type]
      : { type: 'string', enum: [...type] };
  return {
    name,
    description: `Only the items whose \`${name}\` is one of these values${patterns}.${rulesOf(name, field)}`,
    schema: { type: 'array', items, maxItems: limits.filterSetSize },
    style: 'form',
    explode: true,
  };
}

function searchAndFields({ search, selection, limits }: ListParts): Parameter[] {
  const searching = search && {
    name: search.parameter,
    description:
      `Up to ${limits.searchWords} words or quoted phrases. Keeps the items in which each is part of one of these ` +
      `fields, in any letter case: ${search.fields.map((field) => `\`${field}\``).join(', ')}.`,
    schema: { type: 'string', maxLength: limits.searchLength },
  };
  const selecting = selection && {
    name: selection.parameter,
    description: 'Each item has only these fields.',
    schema: { type: 'array', items: { type: 'string', enum: [...selection.fields.keys()] } },
    style: 'form',
    explode: false,
  };
  return [searching, selecting].filter((parameter) => parameter !== undefined);
}

export function defineParameters(
  { place, paged, options, sortable }: ListDeclaration,
  list: ListParts,
): ListParameters {
  const { convention, offer, fields } = list;
  const parameters = new Map<string, Parameter>();
  const withheld = new Map<string, ListParameter['role']>();
  const takes = { page: paged, order: !sortable?.fixed, filter: fields.size > 0 };
  const declared = convention.parameters(offer);
  const rules = [...fields].map(([name, field]) => rulesOf(name, field)).join('');
  for (const parameter of declared) {
    const { name, role, description } = parameter;
    if (role && !takes[role]) withheld.set(name, role);
    else
      parameters.set(
        name,
        role === 'filter' ? { ...parameter, description: description + rules } : parameter,
      );
  }
  for (const parameter of searchAndFields(list)) {
    if (declared.some(({ name }) => name === parameter.name)) {
      const fix = 'Set another searchParameter or fieldsParameter in the convention.';
      throw new SetupError(place, `the convention already has a parameter "${parameter.name}".`, fix);
    }
    parameters.set(parameter.name, parameter);
  }
  const { tokenParameter } = convention;
  if (tokenParameter && !declared.some(({ name, role }) => name === tokenParameter && role === 'page')) {
    const fix = "Return it from `parameters`, with the role 'page'.";
    throw new SetupError(
      place,
      `the convention does not declare its token parameter "${tokenParameter}".`,
      fix,
    );
  }

  const offers = new Set(options.offers);
  for (const name of offers) {
    if (!Object.hasOwn(ENTITY_PARAMETERS, name)) {
      const fix = `Use any of: ${Object.keys(ENTITY_PARAMETERS).join(', ')}.`;
      throw new SetupError(place, `\`offers\` has the unknown parameter "${name}".`, fix);
    }
    if (name !== '$metadata') parameters.set(name, { name, ...ENTITY_PARAMETERS[name] });
  }

  const shorthands = new Map<string, FilterField>();
  for (const [name, field] of fields) {
    if (!parameters.has(name) && !withheld.has(name)) {
      shorthands.set(name, field);
      parameters.set(name, shorthand(name, field, list));
    } else if (!declared.some(({ role }) => role === 'filter')) {
      // With no filter parameter either, nothing could reach the field.
      const problem = `the field "${name}" has the name of one of the list's own parameters.`;
      throw new SetupError(place, problem, 'Rename it with `names`.');
    }
  }
  return { parameters, withheld, shorthands, offers };
}

import { SetupError } from '#core';
import type { Schema } from '#http';
import type { ListConvention, ListOffer, ListParameter } from '../conventions/list-convention.js';
import { isOrdered, type FilterFields } from '../filter/conditions.js';
import type { FieldCondition, FieldType } from '../query/filter.js';
import { ENTITY_PARAMETERS } from '../request/entity-parameters.js';
import type { ListDeclaration } from './declarations.js';
import type { ListParameters, Parameter } from './list-definition.js';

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

function shorthand(name: string, { type }: FieldCondition, convention: ListConvention): Parameter {
  const description = `Only the items whose \`${name}\` is this value`;
  if (convention.fieldParameters === 'patterns' && isOrdered(type)) {
    const more = type === 'string' ? ', or matches a pattern such as `abc*`' : ` (${String(type)})`;
    const schema = { type: 'string' };
    return { name, description: `${description}, or lies in the range \`low..high\`${more}.`, schema };
  }
  const schema = typeof type === 'string' ? SCHEMAS[type] : { type: 'string', enum: [...type] };
  return { name, description: `${description}.`, schema };
}

export function defineParameters(
  { place, paged, options, sortable }: ListDeclaration,
  convention: ListConvention,
  offer: ListOffer,
  fields: FilterFields,
): ListParameters {
  const parameters = new Map<string, Parameter>();
  const withheld = new Map<string, ListParameter['role']>();
  const takes = { page: paged, order: !sortable?.fixed, filter: fields.size > 0 };
  const declared = convention.parameters(offer);
  for (const parameter of declared) {
    if (!parameter.role || takes[parameter.role]) parameters.set(parameter.name, parameter);
    else withheld.set(parameter.name, parameter.role);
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

  const shorthands = new Map<string, FieldCondition>();
  for (const [name, field] of fields) {
    if (!parameters.has(name) && !withheld.has(name)) {
      shorthands.set(name, field);
      parameters.set(name, shorthand(name, field, convention));
    } else if (!declared.some(({ role }) => role === 'filter')) {
      // With no filter parameter either, nothing could reach the field.
      const problem = `the field "${name}" has the name of one of the list's own parameters.`;
      throw new SetupError(place, problem, 'Rename it with `names`.');
    }
  }
  return { parameters, withheld, shorthands, offers };
}

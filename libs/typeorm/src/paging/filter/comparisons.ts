import { canonicalUuid, SetupError } from '#core';
import { anyOf } from '../../dialects/any-of.js';
import type { Bind, Comparison, Conditions, Instant, Operator } from '../../dialects/dialect.js';
import { NEVER } from '../../dialects/fit-number.js';
import type { ColumnKind, SqlField } from '../../dialects/sql-field.js';
import { toInstant, type Literal } from './literal.js';

export interface Comparing {
  readonly conditions: Conditions;
  readonly field: SqlField;
  readonly ignoreCase: boolean;
  readonly bind: Bind;
}

const NUMBERS: ColumnKind[] = ['integer', 'decimal', 'float32', 'float64'];
const TIMES: ColumnKind[] = ['wall-time', 'instant'];

function expectKind({ name, kind, type }: SqlField, literal: Literal, kinds: ColumnKind[]): void {
  if (kind === 'unknown' || kinds.includes(kind)) return;
  const problem = `the filter field "${name}" has ${literal.kind} values, and its column is ${type}.`;
  throw new SetupError(
    'paginate',
    problem,
    'Declare the type that the column has, or map it to an expression.',
  );
}

/** A day is all of its instants in UTC. */
function compareDay({ conditions, field, bind }: Comparing, operator: Operator, day: string): string {
  const compare = (by: Operator, time: string): string =>
    conditions.timeCompare(field, by, toInstant(`${day}T${time}Z`), bind);
  const [first, last] = ['00:00:00', '23:59:59.999999'];
  if (operator === '=') return `(${compare('>=', first)} AND ${compare('<=', last)})`;
  return compare(operator, operator === '>=' || operator === '<' ? first : last);
}

/** A date is its midnight in UTC. */
function compareDateColumn(
  { field, bind }: Comparing,
  operator: Operator,
  { date, micros }: Instant,
): string {
  const [day, time] = date.toISOString().split('T');
  if (time === '00:00:00.000Z' && Number(micros) === 0) return `${field.sql} ${operator} ${bind(day)}`;
  return operator === '=' ? NEVER : `${field.sql} ${operator.startsWith('<') ? '<=' : '>'} ${bind(day)}`;
}

/** A text that a UUID column cannot hold is an error in SQL, and equal to nothing here. */
function textIn(comparing: Comparing, texts: string[]): string {
  const { conditions, field, ignoreCase, bind } = comparing;
  if (ignoreCase || field.kind !== 'uuid') return conditions.textIn(field, texts, ignoreCase, bind);
  const held = texts.filter((text) => canonicalUuid(text) === text);
  return held.length > 0 ? `${field.sql} IN (${held.map((text) => bind(text)).join(', ')})` : NEVER;
}

/** Text for a column of numbers, as a transformer may give it, is a number. */
function fitted({ kind }: SqlField, literal: Literal): Literal {
  const isNumber = literal.kind === 'text' && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(literal.text);
  return isNumber && NUMBERS.includes(kind) ? { kind: 'number', text: literal.text } : literal;
}

function compareNumber({ conditions, field, bind }: Comparing, operator: Operator, text: string): Comparison {
  expectKind(field, { kind: 'number', text }, [...NUMBERS, 'text', 'enum']);
  return conditions.numberCompare(field, operator, text, bind);
}

function numberIn(comparing: Comparing, numbers: readonly string[]): string {
  const equalities = numbers.map((text) => compareNumber(comparing, '=', text));
  const sets = [...new Set(equalities.map(([left]) => left))].map((left) => {
    const values = equalities.filter((each) => each[0] === left).map(([, , right]) => right);
    return `${left} IN (${values.join(', ')})`;
  });
  return anyOf(sets);
}

export function compareField(comparing: Comparing, operator: Operator, given: Literal): string {
  const { conditions, field, ignoreCase, bind } = comparing;
  const literal = fitted(field, given);
  switch (literal.kind) {
    case 'text':
    case 'uuid':
      if (operator === '=') return textIn(comparing, [literal.text]);
      return conditions.textCompare(field, operator, literal.text, ignoreCase, bind);
    case 'number':
      return compareNumber(comparing, operator, literal.text).join(' ');
    case 'boolean':
      if (NUMBERS.includes(field.kind)) return `${field.sql} ${operator} ${bind(Number(literal.value))}`;
      expectKind(field, literal, ['boolean', 'other']);
      return `${field.sql} ${operator} ${bind(literal.value)}`;
    case 'day':
      if (TIMES.includes(field.kind)) return compareDay(comparing, operator, literal.text);
      expectKind(field, literal, ['date', 'text']);
      return `${field.sql} ${operator} ${bind(literal.text)}`;
    case 'time':
      if (field.kind === 'date') return compareDateColumn(comparing, operator, literal.value);
      expectKind(field, literal, TIMES);
      return conditions.timeCompare(field, operator, literal.value, bind);
    case 'bytes':
      return `${field.sql} ${operator} ${bind(literal.value)}`;
  }
}

export function fieldIn(comparing: Comparing, literals: readonly Literal[]): string {
  if (literals.length === 0) return NEVER;
  const stored = literals.map((literal) => fitted(comparing.field, literal));
  const textsOf = (...kinds: Literal['kind'][]): string[] =>
    stored.flatMap((literal) => ('text' in literal && kinds.includes(literal.kind) ? [literal.text] : []));
  const [texts, numbers] = [textsOf('text', 'uuid'), textsOf('number')];
  if (texts.length === literals.length) return textIn(comparing, texts);
  if (numbers.length === literals.length) return numberIn(comparing, numbers);
  return anyOf(literals.map((literal) => compareField(comparing, '=', literal)));
}

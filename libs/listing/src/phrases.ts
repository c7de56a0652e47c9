import { inspect } from 'node:util';
import type { Translations } from '#core';
import type { FieldType } from './query/filter.js';

function phrase(en: string, es: string, pt: string): Translations {
  return { en, es, 'pt-BR': pt };
}

/** The parts of error messages that vary with the fault. */
export const Phrases = {
  end: phrase('its end', 'su final', 'seu fim'),
  value: phrase('a value', 'un valor', 'um valor'),
  notNull: phrase('a value other than NULL', 'un valor distinto de NULL', 'um valor diferente de NULL'),
  closingQuote: phrase('a closing quote', 'una comilla de cierre', 'aspas de fechamento'),
  utf8: phrase('UTF-8 text', 'texto UTF-8', 'texto UTF-8'),
  characters: phrase('characters', 'caracteres', 'caracteres'),
  comparisons: phrase('comparisons', 'comparaciones', 'comparações'),
  words: phrase('words', 'palabras', 'palavras'),
  levels: phrase('levels', 'niveles', 'níveis'),
  setValues: phrase('values in a set', 'valores en un conjunto', 'valores em um conjunto'),
  uuids: phrase('UUIDs separated by commas', 'UUID separados por comas', 'UUIDs separados por vírgulas'),
  ids: phrase('ids separated by commas', 'ids separados por comas', 'ids separados por vírgulas'),
  object: phrase('an object', 'un objeto', 'um objeto'),
  array: phrase('an array', 'una lista', 'uma lista'),
  orderTerms: phrase(
    'an array of { field, direction }',
    'una lista de { field, direction }',
    'uma lista de { field, direction }',
  ),
  pattern: phrase(
    'an array of "any", "one" and { text }',
    'una lista de "any", "one" y { text }',
    'uma lista de "any", "one" e { text }',
  ),
  member: phrase(
    '"any" on a condition about one field, or "same" on a not',
    '"any" en una condición sobre un solo campo, o "same" en un not',
    '"any" em uma condição sobre um só campo, ou "same" em um not',
  ),
  range: phrase(
    'a range such as low..high, low.. or ..high',
    'un rango como menor..mayor, menor.. o ..mayor',
    'um intervalo como menor..maior, menor.. ou ..maior',
  ),
  logic: (closer: string): Translations =>
    phrase(
      `AND, OR or ${closer || 'the end'}; a value with spaces or signs needs straight quotes`,
      `AND, OR o ${closer || 'el final'}; un valor con espacios o signos necesita comillas rectas`,
      `AND, OR ou ${closer || 'o fim'}; um valor com espaços ou sinais precisa de aspas retas`,
    ),
  oneOf: (options: Iterable<string>): Translations => {
    const list = [...options].join(', ');
    return phrase(`one of: ${list}`, `uno de: ${list}`, `um de: ${list}`);
  },
  wholeNumber: (min: number | bigint, max: number | bigint): Translations =>
    phrase(
      `a whole number from ${min} to ${max}`,
      `un número entero de ${min} a ${max}`,
      `um número inteiro de ${min} a ${max}`,
    ),
};

const TYPE_PHRASES: Readonly<Record<Extract<FieldType, string>, Translations>> = {
  string: phrase('UTF-8 text without NUL', 'texto UTF-8 sin NUL', 'texto UTF-8 sem NUL'),
  number: phrase(
    'a number such as 12.5; whole ones up to 9007199254740991',
    'un número como 12.5; los enteros hasta 9007199254740991',
    'um número como 12.5; os inteiros até 9007199254740991',
  ),
  bigint: Phrases.wholeNumber(-(2n ** 63n), 2n ** 63n - 1n),
  decimal: phrase(
    'a decimal such as 12.50, with at most 35 digits before the point and 30 after it',
    'un decimal como 12.50, con 35 dígitos como máximo antes del punto y 30 después',
    'um decimal como 12.50, com no máximo 35 dígitos antes do ponto e 30 depois',
  ),
  boolean: Phrases.oneOf(['true', 'false', 'YES', 'NO', '1', '0']),
  timestamp: phrase(
    'a date such as 2026-01-31, or a time with its offset and up to six decimals such as 2026-01-31T08:30:00Z',
    'una fecha como 2026-01-31, o una hora con su desfase y hasta seis decimales como 2026-01-31T08:30:00Z',
    'uma data como 2026-01-31, ou um horário com seu fuso e até seis decimais como 2026-01-31T08:30:00Z',
  ),
  date: phrase('a date such as 2026-01-31', 'una fecha como 2026-01-31', 'uma data como 2026-01-31'),
  uuid: phrase('a UUID', 'un UUID', 'um UUID'),
};

/** What a literal of the type looks like. */
export function typePhrase(type: FieldType): Translations {
  return typeof type === 'string' ? TYPE_PHRASES[type] : Phrases.oneOf(type);
}

/** Any value, as a message quotes it. */
export function shown(value: unknown): string {
  return typeof value === 'string' ? value : inspect(value, { depth: 0, breakLength: Infinity });
}

export function isTypeName(name: string): boolean {
  return Object.hasOwn(TYPE_PHRASES, name);
}

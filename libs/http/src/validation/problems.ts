import type { Fault, Translations } from '#core';
import { HttpErrors } from '../errors/http.errors.js';

/** What is wrong with a field, in English, Spanish and Portuguese. Each follows the field's name. */
export type Problem = readonly [en: string, es: string, ptBR: string];

export const PROBLEMS = {
  required: ['is required', 'es obligatorio', 'é obrigatório'],
  unknown: ['is not a known property', 'no es una propiedad conocida', 'não é uma propriedade conhecida'],
  reservedName: [
    'is a reserved name; use another',
    'es un nombre reservado; use otro',
    'é um nome reservado; use outro',
  ],
  unstorable: [
    'must not hold a NUL character or half of a surrogate pair',
    'no debe contener un carácter NUL ni la mitad de un par sustituto',
    'não deve conter um caractere NUL nem metade de um par substituto',
  ],
  repeated: ['must be given once', 'debe indicarse una sola vez', 'deve ser informado uma única vez'],
  brackets: [
    'cannot be read; brackets may only be empty or hold an index',
    'no se puede leer; los corchetes solo pueden estar vacíos o llevar un índice',
    'não pode ser lido; os colchetes só podem estar vazios ou conter um índice',
  ],
  pastParser: [
    'cannot be read; a query may have at most $1 values',
    'no se puede leer; una consulta puede tener como máximo $1 valores',
    'não pode ser lido; uma consulta pode ter no máximo $1 valores',
  ],
  array: ['must be a list', 'debe ser una lista', 'deve ser uma lista'],
  object: ['must be an object', 'debe ser un objeto', 'deve ser um objeto'],
  number: ['must be a number', 'debe ser un número', 'deve ser um número'],
  inexact: [
    'is too large a number to be read exactly; the limit is 9007199254740991',
    'es un número demasiado grande para leerse con exactitud; el límite es 9007199254740991',
    'é um número grande demais para ser lido com exatidão; o limite é 9007199254740991',
  ],
  boolean: ['must be true or false', 'debe ser true o false', 'deve ser true ou false'],
  nonexistentDay: [
    'must be a day that exists in the calendar',
    'debe ser un día que exista en el calendario',
    'deve ser um dia que exista no calendário',
  ],
  tooManyProperties: [
    'must have at most $1 properties',
    'debe tener como máximo $1 propiedades',
    'deve ter no máximo $1 propriedades',
  ],
  tooManyObjects: [
    'must hold at most $1 objects',
    'debe contener como máximo $1 objetos',
    'deve conter no máximo $1 objetos',
  ],
} as const satisfies Record<string, Problem>;

export function phraseFault(field: string | undefined, problem: Translations): Fault {
  return { definition: HttpErrors.INVALID_PARAMETER_FORMAT.definition, values: { problem }, field };
}

/** An empty `field` is the body as a whole. `$1` and `$2` in the problem are filled from `bounds`. */
export function problemFault(field: string, problem: Problem, bounds: readonly unknown[] = []): Fault {
  const shown = (bound: unknown): string => (Array.isArray(bound) ? bound.join(', ') : String(bound));
  const sentence = (subject: string, text: string): string =>
    `${field || subject} ${text.replace(/\$(\d)/g, (_, place: string) => shown(bounds[Number(place) - 1]))}.`;
  const [en, es, ptBR] = problem;
  const phrase = {
    en: sentence('The body', en),
    es: sentence('El cuerpo', es),
    'pt-BR': sentence('O corpo', ptBR),
  };
  return phraseFault(field || undefined, phrase);
}

export const childPath = (parent: string, key: string | number): string =>
  parent ? `${parent}.${key}` : String(key);

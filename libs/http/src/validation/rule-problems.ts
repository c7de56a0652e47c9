import { PROBLEMS, type Problem } from './problems.js';

const must = (en: string, es: string, ptBR: string): Problem => [
  `must be ${en}`,
  `debe ser ${es}`,
  `deve ser ${ptBR}`,
];
const have = (en: string, es: string, ptBR: string): Problem => [
  `must have ${en}`,
  `debe tener ${es}`,
  `deve ter ${ptBR}`,
];

const NOT_EMPTY: Problem = ['must not be empty', 'no debe estar vacío', 'não deve estar vazio'];
const TIME = must(
  'a time such as 2026-01-31T08:30:00Z',
  'una fecha como 2026-01-31T08:30:00Z',
  'uma data como 2026-01-31T08:30:00Z',
);
const ONE_OF = must('one of: $1', 'uno de: $1', 'um destes: $1');

/** class-validator's common rules by name, with `$1` and `$2` for their arguments. The rest keep their English. */
export const RULE_PROBLEMS: Readonly<Record<string, Problem>> = {
  isDefined: PROBLEMS.required,
  isObject: PROBLEMS.object,
  nestedValidation: PROBLEMS.object,
  unknownValue: PROBLEMS.object,
  whitelistValidation: PROBLEMS.unknown,
  isNumber: PROBLEMS.number,
  isBoolean: PROBLEMS.boolean,
  isBooleanString: PROBLEMS.boolean,
  isNotEmpty: NOT_EMPTY,
  arrayNotEmpty: NOT_EMPTY,
  isString: must('a string', 'un texto', 'um texto'),
  isInt: must('a whole number', 'un número entero', 'um número inteiro'),
  isNumberString: must(
    'a number in a string',
    'un número escrito como texto',
    'um número escrito como texto',
  ),
  isArray: must('a list', 'una lista', 'uma lista'),
  isUuid: must('a UUID', 'un UUID', 'um UUID'),
  isEmail: must('an email address', 'un correo electrónico', 'um endereço de e-mail'),
  isUrl: must('a URL', 'una URL', 'uma URL'),
  isDate: TIME,
  isDateString: TIME,
  isIso8601: TIME,
  isRFC3339: TIME,
  isIn: ONE_OF,
  isEnum: must('one of: $2', 'uno de: $2', 'um destes: $2'),
  equals: must('$1', '$1', '$1'),
  notEquals: ['must not be $1', 'no debe ser $1', 'não deve ser $1'],
  isPositive: must('greater than 0', 'mayor que 0', 'maior que 0'),
  isNegative: must('less than 0', 'menor que 0', 'menor que 0'),
  min: must('at least $1', 'como mínimo $1', 'no mínimo $1'),
  max: must('at most $1', 'como máximo $1', 'no máximo $1'),
  matches: ['must match $1', 'debe coincidir con $1', 'deve corresponder a $1'],
  isLength: have('$1 to $2 characters', 'de $1 a $2 caracteres', 'de $1 a $2 caracteres'),
  minLength: have('at least $1 characters', 'como mínimo $1 caracteres', 'no mínimo $1 caracteres'),
  maxLength: have('at most $1 characters', 'como máximo $1 caracteres', 'no máximo $1 caracteres'),
  arrayMinSize: have('at least $1 items', 'como mínimo $1 elementos', 'no mínimo $1 itens'),
  arrayMaxSize: have('at most $1 items', 'como máximo $1 elementos', 'no máximo $1 itens'),
  arrayUnique: ['must not repeat an item', 'no debe repetir elementos', 'não deve repetir itens'],
};

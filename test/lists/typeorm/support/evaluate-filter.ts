import type { FieldType, Filter, PatternPart } from '#listing';

/** A decimal as a whole number of 10^-40ths. */
function scaled(digits: string): bigint {
  const [whole, fraction = ''] = digits.split('.');
  return BigInt(whole + fraction.padEnd(40, '0'));
}

const lower = (text: string) => [...text].map((letter) => letter.toLowerCase()).join('');

/** A value that `<` and `===` compare as the type does. */
function comparable(type: FieldType, value: any, ignoreCase?: boolean) {
  if (type === 'number' || type === 'boolean') return Number(value);
  if (type === 'bigint' || type === 'decimal') return scaled(String(value));
  if (type === 'timestamp') return value.replace(/\D/g, '').padEnd(20, '0');
  return Buffer.from(ignoreCase ? lower(value) : value).toString('hex');
}

function matches(letters: string[], pattern: string[][]): boolean {
  const [[kind, letter] = [], ...rest] = pattern;
  if (!kind) return letters.length === 0;
  if (kind === 'any')
    return matches(letters, rest) || (letters.length > 0 && matches(letters.slice(1), pattern));
  return letters.length > 0 && (kind === 'one' || letter === letters[0]) && matches(letters.slice(1), rest);
}

function like(text: string, pattern: readonly PatternPart[], ignoreCase?: boolean) {
  const letters = (each: string) => [...(ignoreCase ? lower(each) : each)];
  const steps = pattern.flatMap((part) =>
    typeof part === 'string' ? [[part]] : letters(part.text).map((letter) => ['is', letter]),
  );
  return matches(letters(text), steps);
}

/** What a filter means, with no SQL and no code of the library. */
export function evaluate(filter: Filter, row: Record<string, any>): boolean {
  if (filter.kind === 'not') return !evaluate(filter.operand, row);
  if ('operands' in filter)
    return filter.operands[filter.kind === 'and' ? 'every' : 'some']((each) => evaluate(each, row));
  const value = row[filter.field] ?? null;
  if (filter.kind === 'null' || value === null) return filter.kind === 'null' && value === null;
  if (filter.kind === 'match') return like(value, filter.pattern, filter.ignoreCase);
  const read = (each: unknown) => comparable(filter.type, each, filter.ignoreCase);
  if (filter.kind === 'in') return filter.values.some((each) => read(each) === read(value));
  const [left, right] = [read(value), read(filter.value)];
  return filter.operator.includes(left === right ? '=' : left < right ? '<' : '>');
}

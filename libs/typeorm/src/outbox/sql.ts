import type { StoreDialect } from '../store/dialects/store-dialect.js';

type Part = Sql | string | number | null;

/** A piece of a statement. Text in it is always a bound value, and a number is always a whole one. */
export class Sql {
  constructor(
    private readonly words: readonly string[],
    private readonly parts: readonly Part[] = [],
  ) {}

  /** Adds its values to `parameters`. */
  render(dialect: Pick<StoreDialect, 'encode' | 'placeholder'>, parameters: unknown[]): string {
    const rendered = (part: Part): string => {
      if (part instanceof Sql) return part.render(dialect, parameters);
      if (typeof part === 'string') return dialect.placeholder(parameters.push(dialect.encode(part)));
      return part === null ? 'NULL' : whole(part);
    };
    return this.words.reduce((text, word, index) => text + rendered(this.parts[index - 1] as Part) + word);
  }
}

function whole(value: number): string {
  if (Number.isSafeInteger(value)) return String(value);
  throw new TypeError(`The outbox expected a whole number, and got ${value}.`);
}

export const sql = (words: TemplateStringsArray, ...parts: Part[]): Sql => new Sql(words, parts);

/** For the library's own SQL and escaped names only. */
export const raw = (text: string): Sql => new Sql([text]);

export const numbers = (values: readonly number[]): Sql => raw(values.map(whole).join());

/** Of one or more parts. */
export function joined(parts: readonly Part[], separator = ', '): Sql {
  return new Sql(['', ...Array<string>(parts.length - 1).fill(separator), ''], parts);
}

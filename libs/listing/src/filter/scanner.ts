import type { GuardiaError, MessageValue, Translations } from '#core';
import { Phrases } from '../phrases.js';
import type { PatternPart } from '../query/filter.js';
import { FilterErrors } from './filter.errors.js';

/** A value as it was written, before its field's type reads it. */
export interface Literal {
  readonly start: number;
  readonly quoted: boolean;
  readonly text: string;
  /** The same text, with its unescaped `*` and `?` as wildcards. */
  readonly pattern: readonly PatternPart[];
}

const SPACE = /\s*/y;
const WORD = /[^\s(){},;'"&|<>=!“”‘’]+/y;
// The offset's `+` may have arrived as a space, which would otherwise end the word.
const TIME_WITH_SPACE = /\d{4}-\d\d-\d\dT\d\d:[\d:.]+ \d\d:?\d\d(?![\w:])/iy;
const QUOTED = /'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"/y;
const PIECE = /[^\\*?]+|[*?]|\\(?:u[\da-fA-F]{4}|[^]?)/g;
const ESCAPES = new Map([
  ...[...`\\'"*?`].map((sign) => [`\\${sign}`, sign] as const),
  ...Object.entries({ '\\n': '\n', '\\r': '\r', '\\t': '\t' }),
]);
const MAX_SHOWN_LENGTH = 60;

/** Reads a filter's text from left to right, and words the errors that point into it. */
export class Scanner {
  private index = 0;

  constructor(
    private readonly text: string,
    private readonly parameter: string,
  ) {}

  /** Where the next piece starts. */
  get position(): number {
    this.index += this.peekAt(SPACE, this.index)?.length ?? 0;
    return this.index;
  }

  get atEnd(): boolean {
    return this.position === this.text.length;
  }

  /** Consumes what a sticky pattern matches next. */
  take(pattern: RegExp): string | undefined {
    const found = this.peekAt(pattern, this.position);
    if (found) this.index += found.length;
    return found;
  }

  /** Goes back to an earlier position. */
  rewind(to: number): void {
    this.index = to;
  }

  literal(): Literal {
    const start = this.position;
    const quoted = /['"]/.test(this.text.charAt(start));
    const raw = quoted ? this.take(QUOTED)?.slice(1, -1) : (this.take(TIME_WITH_SPACE) ?? this.take(WORD));
    if (raw === undefined) {
      throw quoted ? this.unexpected(Phrases.closingQuote, this.text.length) : this.unexpected(Phrases.value);
    }
    let text = '';
    const pattern: PatternPart[] = [];
    for (const { 0: piece, index } of raw.matchAll(PIECE)) {
      const meant = piece[0] === '\\' ? this.unescape(piece, start + Number(quoted) + index) : piece;
      text += meant;
      pattern.push(piece === '*' ? 'any' : piece === '?' ? 'one' : { text: meant });
    }
    return { start, quoted, text, pattern };
  }

  unexpected(expected: MessageValue, at = this.position): GuardiaError {
    const piece = this.peekAt(QUOTED, at) ?? this.peekAt(WORD, at) ?? this.text.charAt(at);
    const shown = piece.length > MAX_SHOWN_LENGTH ? `${piece.slice(0, MAX_SHOWN_LENGTH)}…` : piece;
    const found = /^(['"]).*\1$/s.test(shown) ? shown : `"${shown}"`;
    const values = { found: piece ? found : Phrases.end, position: at + 1, expected };
    return FilterErrors.FILTER_SYNTAX(values, { field: this.parameter });
  }

  tooLarge(max: number, unit: Translations, at = this.position): GuardiaError {
    return FilterErrors.FILTER_TOO_LARGE({ max, unit, position: at + 1 }, { field: this.parameter });
  }

  negated(allowed: readonly string[], at: number): GuardiaError {
    const values = { position: at + 1, allowed: allowed.join(', ') };
    return FilterErrors.FILTER_NEGATION_NOT_ALLOWED(values, { field: this.parameter });
  }

  mixedLogic(at: number): GuardiaError {
    return FilterErrors.FILTER_MIXED_LOGIC({ position: at + 1 }, { field: this.parameter });
  }

  private unescape(escape: string, at: number): string {
    if (escape.length === 6) return String.fromCharCode(parseInt(escape.slice(2), 16));
    const meant = ESCAPES.get(escape);
    if (meant === undefined) throw this.unexpected(Phrases.oneOf([...ESCAPES.keys(), '\\uXXXX']), at);
    return meant;
  }

  private peekAt(pattern: RegExp, at: number): string | undefined {
    pattern.lastIndex = at;
    return pattern.exec(this.text)?.[0];
  }
}

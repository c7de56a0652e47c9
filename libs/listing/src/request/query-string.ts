import { isUtf8 } from 'node:buffer';

/** One `name=value` of a query string. */
export interface QueryPair {
  readonly name: string;
  /** Trimmed. */
  readonly value: string;
  /** As it was sent, with bytes past ASCII percent-encoded. */
  readonly raw: string;
  /** The name stood alone, with no `=`. */
  readonly bare: boolean;
  /** Its bytes are not UTF-8, so `name` or `value` is not what the caller meant. */
  readonly garbled: boolean;
}

const ESCAPES = /(?:%[\da-f]{2})+/gi;
const NEEDS_DECODING = /[%+]/;

// Node gives each byte of the request line as one character, and curl sends UTF-8 unescaped.
const HIGH_BYTE = /[\x80-\xff]/g;
const escapeByte = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;

export function readPair(raw: string): QueryPair {
  let garbled = false;
  // Unlike `decodeURIComponent`, this keeps a `%` that starts no escape, as in "100%".
  const decodeEscapes = (escapes: string): string => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    garbled ||= !isUtf8(bytes);
    return bytes.toString();
  };
  const decode = (text: string): string =>
    NEEDS_DECODING.test(text)
      ? text.replaceAll('+', ' ').replace(ESCAPES, decodeEscapes).trim()
      : text.trim();
  const equals = raw.indexOf('=');
  const bare = equals === -1;
  const name = decode(bare ? raw : raw.slice(0, equals));
  const value = bare ? '' : decode(raw.slice(equals + 1));
  return { name, value, raw, bare, garbled };
}

/** A query string, read the same way on every adapter. */
export class QueryString {
  readonly pairs: readonly QueryPair[];
  /** The pairs by name, without those whose value is empty, since that means absent. */
  readonly given = new Map<string, QueryPair[]>();

  /** `text` is what follows the `?`. `respell` gives the parameters that a pair stands for. */
  constructor(text: string, respell = (pair: QueryPair): QueryPair[] => [pair]) {
    this.pairs = text
      .replace(HIGH_BYTE, escapeByte)
      .split('&')
      .filter(Boolean)
      .map(readPair)
      .flatMap(respell);
    for (const pair of this.pairs) {
      if (pair.bare ? !pair.name : !pair.value) continue;
      const earlier = this.given.get(pair.name);
      if (earlier) earlier.push(pair);
      else this.given.set(pair.name, [pair]);
    }
  }

  values(name: string): string[] {
    return (this.given.get(name) ?? []).map((pair) => pair.value).filter(Boolean);
  }
}

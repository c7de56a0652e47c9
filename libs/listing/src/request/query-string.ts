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
const NEEDS_DECODING = /[%+\x80-\xff]/;

// Node gives each byte of the request line as one character, and curl sends UTF-8 unescaped.
const HIGH_BYTE = /[\x80-\xff]/g;
const escapeByte = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;

function decode(text: string, pair: { garbled: boolean }): string {
  // Unlike `decodeURIComponent`, this keeps a `%` that starts no escape, as in "100%".
  return text.replaceAll('+', ' ').replace(ESCAPES, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    pair.garbled ||= !isUtf8(bytes);
    return bytes.toString();
  });
}

export function readPair(sent: string): QueryPair {
  const isEncoded = NEEDS_DECODING.test(sent);
  const raw = isEncoded ? sent.replace(HIGH_BYTE, escapeByte) : sent;
  const equals = raw.indexOf('=');
  const bare = equals === -1;
  const name = bare ? raw : raw.slice(0, equals);
  const value = bare ? '' : raw.slice(equals + 1);
  const pair = { name, value, raw, bare, garbled: false };
  pair.name = (isEncoded ? decode(name, pair) : name).trim();
  pair.value = (isEncoded ? decode(value, pair) : value).trim();
  return pair;
}

/** A query string, read the same way on every adapter. */
export class QueryString {
  readonly pairs: QueryPair[] = [];
  /** The pairs by name, without those whose value is empty, since that means absent. */
  readonly given = new Map<string, QueryPair[]>();

  /** `text` is what follows the `?`. `respell` gives the parameters that a pair stands for. */
  constructor(text: string, respell = (pair: QueryPair): QueryPair[] => [pair]) {
    for (const sent of text.split('&')) if (sent) for (const pair of respell(readPair(sent))) this.add(pair);
  }

  values(name: string): string[] {
    const values: string[] = [];
    for (const { value } of this.given.get(name) ?? []) if (value) values.push(value);
    return values;
  }

  private add(pair: QueryPair): void {
    this.pairs.push(pair);
    if (pair.bare ? !pair.name : !pair.value) return;
    const earlier = this.given.get(pair.name);
    if (earlier) earlier.push(pair);
    else this.given.set(pair.name, [pair]);
  }
}

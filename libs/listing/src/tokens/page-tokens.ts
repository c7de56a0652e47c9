import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { SecretBox } from '#core';
import { ListErrors } from '../list.errors.js';
import type { Boundary, OrderTerm, PagePosition } from '../query/list-query.js';

export type TokenPosition = Exclude<PagePosition, { kind: 'offset' }>;

/** What a page token carries. */
export interface TokenContent {
  readonly position: TokenPosition;
  /** With fields under their names in query strings. */
  readonly order: readonly OrderTerm[];
  readonly size: number;
  readonly total: number | null;
}

/** Stored format 1. The order is `+field` or `-field` for each term. */
type Stored = [
  version: number,
  expiresAtMs: number,
  size: number,
  total: number | null,
  order: string[],
  position: TokenPosition['kind'],
  boundary?: Boundary,
];

const FORMAT_VERSION = 1;
const DEFLATED = 'z';

function toStored({ position, order, size, total }: TokenContent, expiresAtMs: number): Stored {
  const terms = order.map(({ field, direction }) => (direction === 'asc' ? '+' : '-') + field);
  const stored: Stored = [FORMAT_VERSION, expiresAtMs, size, total, terms, position.kind];
  if ('boundary' in position) stored[6] = position.boundary;
  return stored;
}

function fromStored([, , size, total, terms, kind, boundary = []]: Stored): TokenContent {
  const order = terms.map((term): OrderTerm => ({
    field: term.slice(1),
    direction: term[0] === '+' ? 'asc' : 'desc',
  }));
  const position = kind === 'first' || kind === 'last' ? { kind } : { kind, boundary };
  return { position, order, size, total };
}

/** Writes and reads one route's page tokens. `binding` names the request that a token may be used with. */
export class PageTokens {
  constructor(
    private readonly box: SecretBox,
    private readonly ttlMs: number,
    private readonly maxLength: number,
  ) {}

  /** Throws rather than give a token that `read` would refuse for its length. */
  issue(content: TokenContent, binding: string): string {
    const text = JSON.stringify(toStored(content, Date.now() + this.ttlMs));
    const token = this.box.seal(text, binding).toString('base64url');
    if (token.length <= this.maxLength) return token;
    const packed = this.box
      .seal(DEFLATED + deflateRawSync(text).toString('base64'), binding)
      .toString('base64url');
    if (packed.length <= this.maxLength) return packed;
    throw ListErrors.SORT_VALUE_TOO_LONG({ max: this.maxLength });
  }

  /** `parameter` is the name that errors give. */
  read(token: string, binding: string, parameter: string): TokenContent {
    const details = { field: parameter };
    if (token.length > this.maxLength) throw ListErrors.PAGE_TOKEN_TOO_LONG({ max: this.maxLength }, details);
    const stored = this.open(token, binding);
    if (stored?.[0] !== FORMAT_VERSION) throw ListErrors.PAGE_TOKEN_INVALID(details);
    if (Date.now() >= stored[1]) throw ListErrors.PAGE_TOKEN_EXPIRED(details);
    return fromStored(stored);
  }

  private open(token: string, binding: string): Stored | undefined {
    const sealed = Buffer.from(token, 'base64url');
    // Node's decoder skips foreign characters and spare bits, so several texts give the same bytes.
    const text = sealed.toString('base64url') === token ? this.box.open(sealed, binding) : undefined;
    if (text === undefined) return undefined;
    const json =
      text[0] === DEFLATED ? inflateRawSync(Buffer.from(text.slice(1), 'base64')).toString() : text;
    return JSON.parse(json) as Stored;
  }
}

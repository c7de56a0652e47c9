import type { OutgoingHttpHeader, OutgoingHttpHeaders } from 'node:http';
import type { Exchange } from '../exchange/exchange.js';

/** `Content-Digest` describes the request. */
const BODY_HEADERS =
  /^(content-(?!digest|security)|transfer-encoding$|trailer$|etag$|last-modified$|location$)/;

type Pair = [string, OutgoingHttpHeader];

/** A response's status and headers at one moment. */
export interface Head {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
}

export function headOf({ response }: Exchange): Head {
  return { status: response.statusCode, headers: { ...response.getHeaders() } };
}

export function restoreHead(exchange: Exchange, { status, headers }: Head): void {
  const { response, rawResponse } = exchange;
  rawResponse.statusCode = status;
  for (const name of Object.keys(response.getHeaders())) {
    if (!(name in headers)) exchange.removeHeader(name);
  }
  for (const [name, value] of Object.entries(headers)) {
    if (value === undefined || response.getHeader(name) === value) continue;
    exchange.removeHeader(name);
    rawResponse.setHeader(name, value);
  }
}

/** `writeHead` takes an object, a list of pairs, or one list of names and values in turn. */
function pairsOf(headers: object): Pair[] {
  if (!Array.isArray(headers)) return Object.entries(headers) as Pair[];
  if (Array.isArray(headers[0])) return headers as Pair[];
  return headers.flatMap((name, at) => (at % 2 ? [] : [[name, headers[at + 1]] as Pair]));
}

/** Sets what Node's `writeHead(status, ...rest)` would send. */
export function setHead(exchange: Exchange, status: number, rest: readonly unknown[]): void {
  const raw = exchange.rawResponse;
  raw.statusCode = status;
  if (typeof rest[0] === 'string') raw.statusMessage = rest[0];
  const pairs = pairsOf(rest.find((each) => typeof each === 'object' && each !== null) ?? {});
  for (const [name] of pairs) exchange.removeHeader(name);
  for (const [name, value] of pairs) {
    const present = raw.getHeader(name);
    raw.setHeader(name, present === undefined ? value : ([present, value].flat() as string[]));
  }
}

/** Takes back what describes a body that is not sent after all. */
export function resetHead(exchange: Exchange, status: number): void {
  exchange.rawResponse.statusCode = status;
  if (exchange.rawRequest.httpVersionMajor < 2) exchange.rawResponse.statusMessage &&= '';
  for (const name of Object.keys(exchange.response.getHeaders())) {
    if (BODY_HEADERS.test(name)) exchange.removeHeader(name);
  }
}

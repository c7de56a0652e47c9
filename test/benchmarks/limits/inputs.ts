import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { rawRequest } from '../../support/raw-request.js';

export type Request = (url: string) => Promise<{ status: number; text: string }>;

export interface Input {
  readonly name: string;
  readonly limit: number;
  /** A size far past the limit, yet within what Node takes in a request's head. */
  readonly excess: number;
  /** What is answered within the limit. Default: a success. */
  readonly status?: number;
  of(size: number): Request;
}

const MIB = 1024 * 1024;

function post(path: string, text: string | Buffer, headers = {}): Request {
  const body = Buffer.from(text);
  const fixed = { 'Content-Type': 'application/json', Accept: 'application/json', ...headers };
  return (url) =>
    rawRequest(url, path, { method: 'POST', body, headers: { ...fixed, 'Idempotency-Key': randomUUID() } });
}

const xml = (text: string) => post('/orders', text, { 'Content-Type': 'application/xml' });
const get =
  (path: string, headers = {}): Request =>
  (url) =>
    rawRequest(url, path, { headers });
const filter = (text: string) => get(`/rows?filter=${text.replaceAll(' ', '+')}`);
const times = (count: number, item: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => item(n));

/** As many items as fit into `bytes`. */
function filling(bytes: number, item: (n: number) => string, separator = ',') {
  return times(Math.floor((bytes - 40) / (item(bytes).length + separator.length)), item).join(separator);
}

const body = (name: string, of: Input['of'], status?: number): Input => ({
  name,
  limit: MIB,
  excess: 16 * MIB,
  of,
  status,
});
const lines = (bytes: number, line: string) => post('/orders', `{"lines":[${filling(bytes, () => line)}]}`);
const numbers = (bytes: number) => `[${filling(bytes, () => '1.5')}]`;

export const INPUTS: Input[] = [
  body('JSON body of numbers', (bytes) => post('/any', numbers(bytes))),
  body('JSON body, gzipped', (bytes) =>
    post('/any', gzipSync(numbers(bytes)), { 'Content-Encoding': 'gzip' }),
  ),
  body('JSON body of keys, fingerprinted', (bytes) =>
    post('/once', `{${filling(bytes, (n) => `"k${n}":1e2`)}}`),
  ),
  body('JSON body of valid DTOs', (bytes) => lines(bytes, '{"quantity":1,"name":"tea"}')),
  body('JSON body of invalid DTOs', (bytes) => lines(bytes, '{"quantity":"one"}'), 400),
  body('XML body of valid DTOs', (bytes) => {
    const line = '<line><quantity>1</quantity><name>tea</name></line>';
    return xml(`<order><lines>${filling(bytes, () => line, '')}</lines></order>`);
  }),
  body('XML body of entities', (bytes) =>
    xml(`<order><note>${filling(bytes, () => '&amp;', '')}</note></order>`),
  ),
  {
    name: 'JSON levels',
    limit: 64,
    excess: 500_000,
    of: (n) => post('/once', '['.repeat(n) + ']'.repeat(n)),
  },
  {
    name: 'XML levels',
    limit: 64,
    excess: 100_000,
    status: 400,
    of: (n) => xml(`<order>${'<a>'.repeat(n - 1)}${'</a>'.repeat(n - 1)}</order>`),
  },
  {
    name: '`X-Grd-*` headers',
    limit: 16,
    excess: 800,
    of: (n) =>
      get('/rows', Object.fromEntries(times(n, (each) => `X-Grd-${each}`).map((name) => [name, '1']))),
  },
  {
    name: '`X-Grd-*` bytes',
    limit: 256,
    excess: 15_000,
    of: (n) => get('/rows', { 'X-Grd-A': 'a'.repeat(n) }),
  },
  { name: 'Filter characters', limit: 4096, excess: 15_000, of: (n) => filter(`name=${'a'.repeat(n - 5)}`) },
  { name: 'Filter comparisons', limit: 64, excess: 1000, of: (n) => filter(times(n, () => 'a=1').join(';')) },
  {
    name: 'Filter levels',
    limit: 16,
    excess: 2000,
    of: (n) => filter(`${'('.repeat(n)}a=1${')'.repeat(n)}`),
  },
  { name: 'Filter set', limit: 200, excess: 900, of: (n) => filter(`a IN {${times(n, String).join()}}`) },
  {
    name: 'Order fields',
    limit: 5,
    excess: 3000,
    of: (n) => get(`/offset?order_by=${times(n, (each) => ['a', 'b', 'c', 'd', 'name'][each % 5]!).join()}`),
  },
  {
    name: 'Page token',
    limit: 4096,
    excess: 15_000,
    status: 400,
    of: (n) => get(`/rows?page_token=${'A'.repeat(n)}`),
  },
  { name: 'Offset', limit: 1_000_000, excess: 1e15, of: (n) => get(`/offset?offset=${n}`) },
];

import { promisify } from 'node:util';
import * as zlib from 'node:zlib';
import Negotiator from 'negotiator';
import type { Exchange } from '../exchange/exchange.js';
import { Written } from '../exchange/reply.js';

type Decoder = (bytes: Buffer, done: (error: Error | null, decoded: Buffer) => void) => void;

const DECODERS = new Map<string, Decoder | undefined>([
  ['gzip', zlib.unzip],
  ['x-gzip', zlib.unzip],
  ['deflate', zlib.unzip],
  ['br', zlib.brotliDecompress],
  // Node 20 has none.
  ['zstd', (zlib as { zstdDecompress?: Decoder }).zstdDecompress],
]);

/** Decompresses a response that was compressed for another request, unless this one accepts its encoding too. */
export async function decodeIfNotAccepted(exchange: Exchange, written: Written): Promise<Written> {
  const encoding = exchange.responseHeader('Content-Encoding')?.toLowerCase() ?? '';
  const decoder = DECODERS.get(encoding);
  if (!decoder) return written;
  const headers = { 'accept-encoding': exchange.header('accept-encoding') };
  if (new Negotiator({ headers }).encoding([encoding])) return written;
  const body = await promisify(decoder)(written.body).catch(() => undefined);
  if (!body) return written;
  exchange.removeHeader('Content-Encoding');
  return new Written(written.status, body);
}

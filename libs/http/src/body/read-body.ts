import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import type { Exchange } from '../exchange/exchange.js';
import { BodyErrors } from '../errors/body.errors.js';
import { requestCharset, requestMediaType } from './content-type.js';
import type { ReceivedBody } from '../exchange/received-body.js';

type Decoder = (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;
type Bytes = Pick<ReceivedBody, 'sentBytes' | 'bytes'>;

const inflate: Decoder = promisify(unzip);
const DECODERS = new Map<string, Decoder>([
  ['gzip', inflate],
  ['x-gzip', inflate],
  ['deflate', inflate],
  ['br', promisify(brotliDecompress)],
]);

function collect(stream: Readable, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] = [];
    let size = 0;
    const onData = (chunk: Buffer): void => {
      size += chunk.length;
      if (size <= limit) return void chunks.push(chunk);
      // The rest is dropped, not cut off: a client that is still sending would never see the answer.
      chunks = [];
      stream.off('data', onData);
      reject(BodyErrors.PAYLOAD_TOO_LARGE({ limit }));
    };
    const onCut = (cause?: unknown): void => {
      if (!stream.readableEnded) reject(BodyErrors.INCOMPLETE_PAYLOAD({ cause }));
    };
    if (stream.destroyed) return reject(BodyErrors.INCOMPLETE_PAYLOAD());
    stream.on('data', onData).on('error', onCut).on('close', onCut);
    stream.on('end', () => resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)));
    // A listener does not start a stream that a plugin has paused.
    stream.resume();
  });
}

export async function decompress(
  sent: Buffer,
  encoding: string,
  limit: number,
  mayBeDecoded: boolean,
): Promise<Buffer> {
  const decoder = DECODERS.get(encoding);
  try {
    if (decoder) return await decoder(sent, { maxOutputLength: limit });
  } catch (error) {
    if ((error as { code?: string }).code === 'ERR_BUFFER_TOO_LARGE')
      throw BodyErrors.PAYLOAD_TOO_LARGE({ limit });
  }
  if (mayBeDecoded) return sent;
  throw (decoder ? BodyErrors.MALFORMED_CONTENT_ENCODING : BodyErrors.UNSUPPORTED_CONTENT_ENCODING)({
    encoding,
  });
}

/** A Fastify plugin that replaces the stream, such as @fastify/compress, may decompress it on the way. */
async function readReplaced(
  request: Readable,
  stream: Readable,
  encoding: string,
  limit: number,
): Promise<Bytes> {
  try {
    const [given, sent] = await Promise.all([
      collect(stream, limit),
      request.readableDidRead ? undefined : collect(request, limit),
    ]);
    return { sentBytes: sent ?? given, bytes: await decompress(given, encoding, limit, true) };
  } catch (error) {
    // What is left is dropped without being decompressed.
    request.unpipe().resume();
    stream.pause();
    const isZlibError =
      typeof ((error as Error).cause as { errno?: unknown } | undefined)?.errno === 'number';
    throw isZlibError ? BodyErrors.MALFORMED_CONTENT_ENCODING({ encoding }) : error;
  }
}

/** Reads and decompresses a body within the size limit, and keeps it on the exchange. */
export async function readBody(exchange: Exchange, stream: Readable): Promise<ReceivedBody> {
  const limit = exchange.settings.limits.bodyBytes;
  if (Number(exchange.header('content-length')) > limit) throw BodyErrors.PAYLOAD_TOO_LARGE({ limit });
  const encoding = exchange.header('content-encoding')?.toLowerCase() || 'identity';
  let sentBytes: Buffer, bytes: Buffer;
  if (encoding !== 'identity' && stream !== exchange.rawRequest) {
    ({ sentBytes, bytes } = await readReplaced(exchange.rawRequest, stream, encoding, limit));
  } else {
    sentBytes = await collect(stream, limit);
    const plain = encoding === 'identity' || sentBytes.length === 0;
    bytes = plain ? sentBytes : await decompress(sentBytes, encoding, limit, false);
  }
  return keepBody(exchange, { sentBytes, bytes });
}

export function keepBody(exchange: Exchange, bytes: Bytes, charset = requestCharset(exchange)): ReceivedBody {
  exchange.unreadBody = undefined;
  return (exchange.body = { mediaType: requestMediaType(exchange), charset, ...bytes });
}

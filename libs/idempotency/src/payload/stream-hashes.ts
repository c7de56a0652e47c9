import { createHash, type Hash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { brotliDecompressSync, unzipSync } from 'node:zlib';
import { jsonHashes } from './json-hashes.js';
import { MultipartHash } from './multipart-hash.js';
import type { Payload } from './payload.js';
import { sha256 } from './sha256.js';
import { sortedPairs } from './sorted-pairs.js';

const BOUNDARY = /;\s*boundary=(?:"([^"]+)"|([^;\s]+))/i;
const CHARSET = /;\s*charset="?([^";\s]+)/i;
const JSON_TYPE = /^application\/(?:.+\+)?json$/;
const DECODERS = new Map([
  ['gzip', unzipSync],
  ['deflate', unzipSync],
  ['br', brotliDecompressSync],
]);

/** Text in another character set is another text. */
export function bytesFingerprint(mediaType: string, charset: string | undefined, digest: string): string {
  return `bytes ${mediaType} ${charset?.toLowerCase().replace(/^utf-?8$/, '') ?? ''} ${digest}`;
}

/** Hashes a body as it arrives. Only a body of up to `keptBytes` is held, to be decompressed or parsed at the end. */
export class StreamHashes {
  private readonly contentType: string;
  private readonly mediaType: string;
  private readonly encoding: string;
  private readonly sent = createHash('sha256');
  private readonly sent512: Hash | undefined;
  private readonly multipart: MultipartHash | undefined;
  private kept: Buffer[] | undefined;
  private size = 0;

  constructor(
    headers: IncomingHttpHeaders,
    private readonly keptBytes: number,
  ) {
    this.contentType = headers['content-type'] ?? '';
    this.mediaType = this.contentType.replace(/;.*/, '').trim().toLowerCase();
    this.encoding = headers['content-encoding']?.toLowerCase().replace('identity', '') ?? '';
    this.sent512 = /sha-512/i.test(String(headers['content-digest'])) ? createHash('sha512') : undefined;
    const [, quoted, boundary = quoted] = BOUNDARY.exec(this.contentType) ?? [];
    this.multipart =
      boundary && this.mediaType.startsWith('multipart/') ? new MultipartHash(boundary) : undefined;
    this.kept = this.multipart && !this.encoding ? undefined : [];
  }

  update(chunk: Buffer): void {
    this.sent.update(chunk);
    this.sent512?.update(chunk);
    if (!this.encoding) this.multipart?.update(chunk);
    this.size += chunk.length;
    if (this.size > this.keptBytes) this.kept = undefined;
    this.kept?.push(chunk);
  }

  finish(): Payload {
    const sent = { sha256: this.sent.digest(), sha512: this.sent512?.digest() };
    const bytes = this.uncompressed();
    const digest = bytes && this.encoding ? sha256(bytes) : sent.sha256.toString('hex');
    return {
      ...this.interpret(bytes, digest),
      sentDigest: (algorithm) => sent[algorithm]?.toString('base64'),
    };
  }

  private uncompressed(): Buffer | undefined {
    const bytes = this.kept && Buffer.concat(this.kept);
    if (!bytes || !this.encoding) return bytes;
    try {
      return DECODERS.get(this.encoding)?.(bytes, { maxOutputLength: this.keptBytes });
    } catch {
      return undefined;
    }
  }

  private interpret(bytes: Buffer | undefined, digest: string): Pick<Payload, 'digest' | 'fingerprint'> {
    const charset = CHARSET.exec(this.contentType)?.[1];
    if (this.multipart && (bytes || !this.encoding)) {
      if (bytes) this.multipart.update(bytes);
      return { digest, fingerprint: bytesFingerprint(this.mediaType, charset, this.multipart.digest()) };
    }
    if (bytes && this.mediaType === 'application/x-www-form-urlencoded') {
      const pairs = sha256(JSON.stringify(sortedPairs(bytes.toString('latin1'))));
      return { digest, fingerprint: bytesFingerprint('form', charset, pairs) };
    }
    const json = bytes && JSON_TYPE.test(this.mediaType) ? hashesIfJson(bytes) : undefined;
    return json ?? { digest, fingerprint: bytesFingerprint(this.mediaType, charset, digest) };
  }
}

function hashesIfJson(bytes: Buffer): Pick<Payload, 'digest' | 'fingerprint'> | undefined {
  try {
    return jsonHashes(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    return undefined;
  }
}

import { createHash, type Hash } from 'node:crypto';
import { sha256 } from './sha256.js';
import { byName } from './sorted-pairs.js';

const HEAD_BYTES = 2048;
const MAX_SORTED_PARTS = 10_000;
const FIELD_NAME = /^content-disposition:.*?;\s*name=(?:"([^"]*)"|([^;\s]*))/im;

/** Hashes each part of a multipart body as it streams by, leaving out the boundaries (RFC 2046, 5.1.1). */
export class MultipartHash {
  private readonly delimiter: Buffer;
  /** What may be the start of a delimiter. The first one has no line break of its own. */
  private pending: Buffer = Buffer.from('\r\n');
  private part: Hash = createHash('sha256');
  private head = '';
  private inPreamble = true;
  private readonly parts: [name: string, hash: string][] = [];
  private furtherParts = '';

  constructor(boundary: string) {
    this.delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
  }

  update(chunk: Buffer): void {
    let bytes = Buffer.concat([this.pending, chunk]);
    for (let at = bytes.indexOf(this.delimiter); at !== -1; at = bytes.indexOf(this.delimiter)) {
      this.add(bytes.subarray(0, at));
      this.endPart();
      bytes = bytes.subarray(at + this.delimiter.length);
    }
    const certain = Math.max(0, bytes.length - this.delimiter.length + 1);
    this.add(bytes.subarray(0, certain));
    this.pending = bytes.subarray(certain);
  }

  digest(): string {
    this.add(this.pending);
    // What follows the closing delimiter means nothing. A body that was never closed counts whole.
    const unclosed = !this.inPreamble && this.head.startsWith('--') ? '' : this.part.digest('hex');
    return sha256(JSON.stringify([byName(this.parts), this.furtherParts, unclosed]));
  }

  private add(bytes: Buffer): void {
    this.part.update(bytes);
    if (this.head.length < HEAD_BYTES)
      this.head += bytes.toString('latin1', 0, HEAD_BYTES - this.head.length);
  }

  private endPart(): void {
    const hash = this.part.digest('hex');
    const [, quoted, bare] = FIELD_NAME.exec(this.head.split('\r\n\r\n', 1)[0] ?? '') ?? [];
    if (this.parts.length === MAX_SORTED_PARTS) this.furtherParts = sha256(this.furtherParts + hash);
    else if (!this.inPreamble) this.parts.push([quoted ?? bare ?? '', hash]);
    this.inPreamble = false;
    this.part = createHash('sha256');
    this.head = '';
  }
}

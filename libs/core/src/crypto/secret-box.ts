import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomFillSync } from 'node:crypto';
import { SetupError } from '../errors/setup.error.js';

const MIN_SECRET_LENGTH = 32;
const FORMAT_VERSION = 1;
const KEY_ID_BYTES = 4;
const HEADER_BYTES = 1 + KEY_ID_BYTES;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const NONCES_PER_DRAW = 256;

interface Key {
  readonly header: Buffer;
  readonly bytes: Buffer;
}

/**
 * AES-256-GCM under rotating secrets: the first seals, and each of them opens.
 *
 * Stored format 1: version (1 byte), key id (4), nonce (12), ciphertext, tag (16).
 */
export class SecretBox {
  private readonly keys: readonly Key[];
  private readonly sealingKey: Key;
  private readonly nonces = Buffer.alloc(NONCE_BYTES * NONCES_PER_DRAW);
  private nonceOffset = this.nonces.length;

  /** `purpose` keeps the keys of different uses apart; `setting` names the secrets in a start-up error. */
  constructor(secrets: readonly string[], purpose: string, setting: string) {
    this.keys = secrets.map((secret) => deriveKey(secret, purpose));
    if (!this.keys[0] || secrets.some((secret) => secret.length < MIN_SECRET_LENGTH)) {
      throw new SetupError(
        'GuardiaModule',
        `${setting} needs secrets of ${MIN_SECRET_LENGTH} characters or more.`,
        'Make one with `openssl rand -hex 32`.',
      );
    }
    this.sealingKey = this.keys[0];
  }

  /** `boundTo` is not stored, and must be given again to open. */
  seal(text: string, boundTo = ''): Buffer {
    const { header, bytes } = this.sealingKey;
    const nonce = this.nextNonce();
    const cipher = createCipheriv('aes-256-gcm', bytes, nonce);
    if (boundTo) cipher.setAAD(Buffer.from(boundTo));
    return Buffer.concat([header, nonce, cipher.update(text, 'utf8'), cipher.final(), cipher.getAuthTag()]);
  }

  /** `undefined` for anything that was not sealed by one of the secrets with the same `boundTo`. */
  open(sealed: Buffer, boundTo = ''): string | undefined {
    const textStart = HEADER_BYTES + NONCE_BYTES;
    if (sealed.length < textStart + TAG_BYTES) return undefined;
    const key = this.keys.find(({ header }) => header.compare(sealed, 0, HEADER_BYTES) === 0);
    if (!key) return undefined;
    const decipher = createDecipheriv('aes-256-gcm', key.bytes, sealed.subarray(HEADER_BYTES, textStart));
    if (boundTo) decipher.setAAD(Buffer.from(boundTo));
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const text = decipher.update(sealed.subarray(textStart, -TAG_BYTES));
    try {
      decipher.final();
    } catch {
      return undefined;
    }
    return text.toString('utf8');
  }

  // One draw from the system's generator costs as much as the encryption, so nonces are drawn in bulk.
  private nextNonce(): Buffer {
    if (this.nonceOffset === this.nonces.length) {
      randomFillSync(this.nonces);
      this.nonceOffset = 0;
    }
    return this.nonces.subarray(this.nonceOffset, (this.nonceOffset += NONCE_BYTES));
  }
}

function deriveKey(secret: string, purpose: string): Key {
  const bytes = Buffer.from(hkdfSync('sha256', secret, 'nestjs-guardia', purpose, 32));
  const id = createHmac('sha256', bytes).update('key id').digest().subarray(0, KEY_ID_BYTES);
  return { header: Buffer.concat([Buffer.of(FORMAT_VERSION), id]), bytes };
}

import { SecretBox } from '#core';
import type { IdempotencyRecord } from './idempotency-record.js';

const PLAIN = '1:';
const SEALED = '1s:';

/**
 * Stored format 1: `1:` and the record's JSON, or `1s:` and that JSON sealed, in base64. A sealed record is bound
 * to its key, so it cannot be moved to another caller's.
 */
export class RecordCodec {
  private readonly box: SecretBox | undefined;

  constructor(secrets: readonly string[] | undefined) {
    this.box = secrets && new SecretBox(secrets, 'idempotency records', 'idempotency.secrets');
  }

  encode(key: string, record: IdempotencyRecord): string {
    const json = JSON.stringify(record);
    return this.box ? SEALED + this.box.seal(json, key).toString('base64') : PLAIN + json;
  }

  /** Throws for a record that it cannot read: taking that for absent would repeat a write. */
  decode(key: string, value: string): IdempotencyRecord {
    if (value.startsWith(PLAIN)) return JSON.parse(value.slice(PLAIN.length)) as IdempotencyRecord;
    if (!value.startsWith(SEALED)) {
      throw new Error(`The record ${key} has an unknown format. Upgrade nestjs-guardia on this instance.`);
    }
    const json = this.box?.open(Buffer.from(value.slice(SEALED.length), 'base64'), key);
    if (json !== undefined) return JSON.parse(json) as IdempotencyRecord;
    throw new Error(`The record ${key} is encrypted, and none of idempotency.secrets opens it.`);
  }
}

import { StoreErrors } from '#core';
import type { HeaderDocs, OperationDocs } from '#http';
import { IdempotencyErrors } from '../idempotency.errors.js';
import type { Policy } from '../policy.js';

const RESPONSE_HEADERS: Readonly<Record<string, HeaderDocs>> = {
  'Idempotency-Key': { description: "The request's key, as it was sent.", schema: { type: 'string' } },
  'Content-Digest': {
    description: "SHA-256 of the request's canonical JSON (RFC 8785), or of its bytes if it is not JSON.",
    schema: { type: 'string', pattern: '^sha-256=[0-9a-f]{64}$' },
  },
  'Idempotent-Replayed': {
    description: 'Present when this is the stored response of an earlier request.',
    schema: { type: 'string', enum: ['true'] },
  },
  'Last-Modified': {
    description: 'When the entity last changed; on a replay, when the request was first carried out.',
    schema: { type: 'string' },
  },
};

export function describeIdempotency(docs: OperationDocs, { retentionMs, requiresKey }: Policy): void {
  docs.parameters.push(
    {
      name: 'Idempotency-Key',
      in: 'header',
      required: requiresKey,
      description: `A new UUID for each operation. For ${retentionMs / 3_600_000} hours, a retry with the same key and payload gets the first response.${requiresKey ? '' : ' Without a key, each request is carried out.'}`,
      schema: { type: 'string', format: 'uuid' },
    },
    {
      name: 'Content-Digest',
      in: 'header',
      description:
        'Checked if present: `sha-256=<hex>` of the canonical JSON (RFC 8785), or `sha-256=:<base64>:` of the bytes sent (RFC 9530).',
      schema: { type: 'string' },
    },
  );
  for (const [name, header] of Object.entries(RESPONSE_HEADERS)) {
    docs.successHeaders[name] ??= header;
    docs.errorHeaders[name] ??= header;
  }
  docs.errorHeaders['Retry-After'] ??= {
    description: 'Seconds to wait before sending the request again.',
    schema: { type: 'integer', minimum: 1 },
  };
  docs.errors.push(...Object.values(IdempotencyErrors), StoreErrors.STORE_UNAVAILABLE);
}

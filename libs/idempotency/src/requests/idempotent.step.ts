import type { Fault } from '#core';
import type { Exchange, OperationDocs, Reply, RouteStep, Unwrapped } from '#http';
import { IdempotencyErrors } from '../idempotency.errors.js';
import { digestMatches } from '../payload/content-digest.js';
import { receivedPayload, streamedPayload } from '../payload/payload-reader.js';
import type { Payload } from '../payload/payload.js';
import { describeIdempotency } from './describe-idempotency.js';
import { Execution, type IdempotentRoute } from './execution.js';
import {
  canonicalPathOf,
  fingerprintOf,
  parseKey,
  recordKeyOf,
  type CanonicalPath,
} from './request-identity.js';

const PAYLOAD = Symbol('payload');
const PATH = Symbol('path');
const EXECUTION = Symbol('execution');

/** Sets the response's `Content-Digest`, and tells whether the request's own, if it has one, is right. */
function acceptPayload(exchange: Exchange, payload: Payload): boolean {
  exchange.setHeader('Content-Digest', `sha-256=${payload.digest}`);
  const claimed = exchange.header('content-digest');
  return !claimed || digestMatches(claimed, payload);
}

export class IdempotentStep implements RouteStep {
  constructor(
    private readonly route: IdempotentRoute,
    /** The methods that need no key. */
    private readonly skippedMethods: readonly string[],
    private readonly uploadBytes: number,
  ) {}

  checkHeaders(exchange: Exchange): readonly Fault[] | undefined {
    if (this.skippedMethods.includes(exchange.method)) return undefined;
    const faults: Fault[] = [];
    const header = exchange.header('idempotency-key') ?? '';
    exchange.idempotencyKey = parseKey(header);
    if (exchange.idempotencyKey) exchange.setHeader('Idempotency-Key', header);
    else faults.push(...IdempotencyErrors.IDEMPOTENCY_KEY_REQUIRED().faults);
    exchange.note(PATH, canonicalPathOf(exchange));
    const payload = receivedPayload(exchange);
    exchange.note(PAYLOAD, payload);
    if (payload && !acceptPayload(exchange, payload)) {
      faults.push(...IdempotencyErrors.INVALID_CONTENT_DIGEST().faults);
    }
    return faults.length > 0 ? faults : undefined;
  }

  aroundReply(exchange: Exchange, next: () => Promise<Reply | Unwrapped>): Promise<Reply | Unwrapped> {
    if (this.skippedMethods.includes(exchange.method)) return next();
    const execution = new Execution(this.route, exchange);
    exchange.note(EXECUTION, execution);
    return execution.aroundReply(next);
  }

  aroundHandler(exchange: Exchange, next: () => Promise<unknown>): Promise<unknown> {
    const execution = exchange.recall<Execution>(EXECUTION);
    if (!execution) return next();
    const key = (exchange.recordKey = recordKeyOf(exchange, exchange.recall(PATH) as CanonicalPath));
    const run = (payload: Payload): Promise<unknown> =>
      execution.aroundHandler(key, fingerprintOf(exchange, payload), next);
    const received = exchange.recall<Payload>(PAYLOAD);
    if (received) return run(received);
    return streamedPayload(exchange, this.uploadBytes).then((payload) => {
      if (!acceptPayload(exchange, payload)) throw IdempotencyErrors.INVALID_CONTENT_DIGEST();
      return run(payload);
    });
  }

  describe(docs: OperationDocs): void {
    describeIdempotency(docs, this.route.policy);
  }
}

import { randomUUID } from 'node:crypto';
import type { Fault } from '#core';
import type { Exchange, OperationDocs, Outcome, RouteStep } from '#http';
import { KEYLESS } from '../claims/claim.js';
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
const MADE_UP_KEY = Symbol('made-up key');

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
    const header = exchange.header('idempotency-key');
    if (header === undefined && !this.route.policy.requiresKey) {
      exchange.note(MADE_UP_KEY, KEYLESS + randomUUID());
      if (!exchange.header('content-digest')) return undefined;
    } else {
      exchange.idempotencyKey = parseKey(header ?? '');
      if (header && exchange.idempotencyKey) exchange.setHeader('Idempotency-Key', header);
      else faults.push(...IdempotencyErrors.IDEMPOTENCY_KEY_REQUIRED().faults);
      exchange.note(PATH, canonicalPathOf(exchange));
    }
    const payload = receivedPayload(exchange);
    exchange.note(PAYLOAD, payload);
    if (payload && !acceptPayload(exchange, payload)) {
      faults.push(...IdempotencyErrors.INVALID_CONTENT_DIGEST().faults);
    }
    return faults.length > 0 ? faults : undefined;
  }

  aroundReply(exchange: Exchange, next: () => Promise<Outcome>): Promise<Outcome> {
    if (this.skippedMethods.includes(exchange.method)) return next();
    if (exchange.recall(MADE_UP_KEY) && !this.route.policy.transactional) return next();
    const execution = new Execution(this.route, exchange);
    exchange.note(EXECUTION, execution);
    return execution.aroundReply(next);
  }

  aroundHandler(exchange: Exchange, next: () => Promise<unknown>): Promise<unknown> {
    const execution = exchange.recall<Execution>(EXECUTION);
    const madeUpKey = exchange.recall<string>(MADE_UP_KEY);
    if (madeUpKey) {
      const run = (): Promise<unknown> => execution?.aroundHandler(madeUpKey, '', next) ?? next();
      return exchange.header('content-digest') ? this.withPayload(exchange, run) : run();
    }
    if (!execution) return next();
    const key = (exchange.recordKey = recordKeyOf(exchange, exchange.recall(PATH) as CanonicalPath));
    return this.withPayload(exchange, (payload) =>
      execution.aroundHandler(key, fingerprintOf(exchange, payload), next),
    );
  }

  describe(docs: OperationDocs): void {
    describeIdempotency(docs, this.route.policy);
  }

  private withPayload(exchange: Exchange, run: (payload: Payload) => Promise<unknown>): Promise<unknown> {
    const received = exchange.recall<Payload>(PAYLOAD);
    if (received) return run(received);
    return streamedPayload(exchange, this.uploadBytes).then((payload) => {
      if (!acceptPayload(exchange, payload)) throw IdempotencyErrors.INVALID_CONTENT_DIGEST();
      return run(payload);
    });
  }
}

import { hash } from 'node:crypto';
import { toJson } from '#core';
import type { Exchange, ReceivedBody } from '#http';
import { BodyTap } from './body-tap.js';
import { jsonHashes } from './json-hashes.js';
import type { Payload } from './payload.js';
import { sha256 } from './sha256.js';
import { bytesFingerprint, StreamHashes } from './stream-hashes.js';

const TAP = Symbol('body tap');
const READ_BY_THE_LIBRARY = /^application\/(?:vnd\.guardia\.v1\+|merge-patch\+)?json\b/i;

const NO_BODY: Payload = {
  digest: sha256(''),
  fingerprint: 'none',
  sentDigest: (algorithm) => hash(algorithm, '', 'base64'),
};

function hasBody({ rawRequest: { headers, httpVersionMajor } }: Exchange): boolean {
  const length = headers['content-length'];
  if (length !== undefined) return Number(length) > 0;
  return headers[httpVersionMajor === 2 ? 'content-type' : 'transfer-encoding'] !== undefined;
}

function payloadOf({ json, bytes, sentBytes, mediaType, charset }: ReceivedBody): Payload {
  const sentDigest: Payload['sentDigest'] = (algorithm) => hash(algorithm, sentBytes, 'base64');
  if (json) return { ...jsonHashes(json), sentDigest };
  if (bytes.length === 0) return { ...NO_BODY, sentDigest };
  const digest = sha256(bytes);
  return { digest, fingerprint: bytesFingerprint(mediaType, charset, digest), sentDigest };
}

/** Starts to hash a form, an upload or any other body that the library does not read itself. */
export function tapBody(exchange: Exchange): void {
  const { rawRequest, settings } = exchange;
  if (exchange.header('idempotency-key') === undefined || !hasBody(exchange)) return;
  if (READ_BY_THE_LIBRARY.test(exchange.header('content-type') ?? '') || rawRequest.readableDidRead) return;
  exchange.note(
    TAP,
    new BodyTap(rawRequest, new StreamHashes(rawRequest.headers, settings.limits.bodyBytes)),
  );
}

/** `undefined` for a body that may still be on its way. */
export function receivedPayload(exchange: Exchange): Payload | undefined {
  if (exchange.body) return payloadOf(exchange.body);
  return hasBody(exchange) ? undefined : NO_BODY;
}

export async function streamedPayload(exchange: Exchange, maxBytes: number): Promise<Payload> {
  const tap = exchange.recall<BodyTap>(TAP);
  if (tap) return tap.whole(exchange.rawResponse, maxBytes);
  throw new Error(`@Idempotent() cannot fingerprint this body (${toJson(exchange.header('content-type'))}).`);
}

import { hash } from 'node:crypto';
import { toJson } from '#core';
import type { Exchange, ReceivedBody } from '#http';
import { BodyTap } from './internals/body-tap.js';
import { jsonHashes } from './json-hashes.js';
import type { Payload } from './payload.js';
import { sha256 } from './sha256.js';
import { bytesFingerprint, StreamHashes } from './stream-hashes.js';

const TAP = Symbol('body tap');

const NO_BODY: Payload = {
  digest: sha256(''),
  fingerprint: 'none',
  sentDigest: (algorithm) => hash(algorithm, '', 'base64'),
};

// HTTP/2 needs no header to announce a body.
function mayHaveBody(exchange: Exchange): boolean {
  return (
    exchange.hasBody ||
    (exchange.rawRequest.httpVersionMajor === 2 && !exchange.rawRequest.headers['content-length'])
  );
}

function payloadOf({ json, bytes, sentBytes, mediaType, charset }: ReceivedBody): Payload {
  const sentDigest: Payload['sentDigest'] = (algorithm) => hash(algorithm, sentBytes, 'base64');
  if (json) return { ...jsonHashes(json), sentDigest };
  if (bytes.length === 0) return { ...NO_BODY, sentDigest };
  const digest = sha256(bytes);
  return { digest, fingerprint: bytesFingerprint(mediaType, charset, digest), sentDigest };
}

/** A body that was read before the library saw the request, as on a serverless platform. */
function payloadReadEarlier({ rawRequest, request, settings }: Exchange): Payload {
  const { rawBody } = request as { rawBody?: unknown };
  if (Buffer.isBuffer(rawBody)) {
    const hashes = new StreamHashes(rawRequest.headers, settings.limits.bodyBytes);
    hashes.update(rawBody);
    return hashes.finish();
  }
  if (request.body !== undefined && !/^multipart\//i.test(rawRequest.headers['content-type'] ?? '')) {
    return { ...jsonHashes(toJson(request.body)), sentDigest: () => undefined };
  }
  throw new Error(
    '@Idempotent() cannot fingerprint a body that was read before Nest got the request. Keep it as request.rawBody.',
  );
}

/** Watches a body in case it is a form, an upload or another that the library does not read itself. */
export function tapBody(exchange: Exchange): void {
  const { rawRequest, settings } = exchange;
  if (
    (exchange.header('idempotency-key') ?? exchange.header('content-digest')) === undefined ||
    !mayHaveBody(exchange) ||
    rawRequest.readableDidRead
  )
    return;
  exchange.note(TAP, new BodyTap(rawRequest, settings.limits.bodyBytes));
}

/** `undefined` for a body that may still be on its way. */
export function receivedPayload(exchange: Exchange): Payload | undefined {
  if (exchange.body) return payloadOf(exchange.body);
  return mayHaveBody(exchange) ? undefined : NO_BODY;
}

export async function streamedPayload(exchange: Exchange, maxBytes: number): Promise<Payload> {
  const tap = exchange.recall<BodyTap>(TAP);
  const payload =
    receivedPayload(exchange) ??
    (await tap?.whole(exchange.rawResponse, maxBytes)) ??
    payloadReadEarlier(exchange);
  return payload.digest === NO_BODY.digest ? { ...payload, fingerprint: NO_BODY.fingerprint } : payload;
}

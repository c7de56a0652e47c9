import { callerKey, canonicalUuid, storeKey, toJson } from '#core';
import { userOf, type Exchange } from '#http';
import type { Payload } from '../payload/payload.js';
import { sha256 } from '../payload/sha256.js';
import { byName, sortedPairs } from '../payload/sorted-pairs.js';
import { shapeOf } from './route-shape.js';

/** The header's UUID in canonical form. It may be a quoted string, as the IETF's draft has it. */
export function parseKey(header: string): string | undefined {
  const quoted = header.startsWith('"') && header.endsWith('"');
  return canonicalUuid(quoted ? header.slice(1, -1) : header);
}

function canonicalParameter(value: string | string[]): string {
  // Express gives a wildcard's segments as a list, Fastify as one text.
  const text = Array.isArray(value) ? value.join('/') : value;
  return canonicalUuid(text) ?? text;
}

export function canonicalHost(hostname: string | undefined = ''): string {
  return hostname.toLowerCase().replace(/\.$/, '');
}

export type CanonicalPath = readonly [pattern: string, parameters: readonly (readonly string[])[]];

/** Taken before the app's guards and interceptors, which may put anything into `request.params`. */
export function canonicalPathOf({ routePath, params }: Exchange): CanonicalPath {
  const { pattern, parameterNames } = shapeOf(routePath);
  const parameters: [place: string, value: string][] = [];
  for (const [name, value] of Object.entries(params)) {
    if (value === undefined) continue;
    const place = parameterNames.indexOf(name);
    parameters.push([place === -1 ? `:${name}` : String(place), canonicalParameter(value)]);
  }
  return [pattern, byName(parameters)];
}

/** Where the request's record is: a key belongs to one caller, method and path. */
export function recordKeyOf({ caller, method, idempotencyKey }: Exchange, path: CanonicalPath): string {
  return storeKey('request', [callerKey(caller), method, ...path, idempotencyKey]);
}

/** What tells apart callers that `identify` does not know. A user without an id may have come by a cookie. */
function credentialsOf(exchange: Exchange): (string | undefined)[] {
  if (exchange.caller) return [];
  const sent = [exchange.header('authorization'), exchange.header('x-api-key')];
  const user = userOf(exchange.request);
  return user ? [...sent, toJson(user)] : sent;
}

function canonicalQuery(query: string): string[][] {
  const pairs = sortedPairs(Buffer.from(query).toString('latin1'));
  return pairs.map(([name, value]) => [name, canonicalParameter(value)]);
}

/** What must be the same for a request to count as a retry. */
export function fingerprintOf(exchange: Exchange, payload: Payload): string {
  const query = exchange.url.slice(exchange.path.length + 1);
  const credentials = credentialsOf(exchange);
  const pairs = query ? canonicalQuery(query) : [];
  if (pairs.length === 0 && credentials.every((each) => each === undefined)) return payload.fingerprint;
  return sha256(JSON.stringify([payload.fingerprint, pairs, credentials]));
}

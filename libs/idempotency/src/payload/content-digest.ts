import type { DigestAlgorithm, Payload } from './payload.js';

const MEMBER = /^([\w*.-]+)=(?::([\w+/=-]*):|([\da-f]{64}))(?:;.*)?$/i;
const ALGORITHMS = new Map<string, DigestAlgorithm>([
  ['sha-256', 'sha256'],
  ['sha-512', 'sha512'],
]);

/** Whether a request's `Content-Digest` is well-formed, has a digest that can be checked, and all of those match. */
export function digestMatches(header: string, payload: Payload): boolean {
  let checked = false;
  for (const member of header.split(',')) {
    const [, name, base64, hex] = MEMBER.exec(member.trim()) ?? [];
    if (name === undefined) return false;
    const algorithm = ALGORITHMS.get(name.toLowerCase());
    // RFC 9530, section 2: a recipient may ignore any of the digests.
    if (!algorithm) continue;
    checked =
      base64 === undefined
        ? algorithm === 'sha256' && hex?.toLowerCase() === payload.digest
        : Buffer.from(base64, 'base64').toString('base64') === payload.sentDigest(algorithm);
    if (!checked) return false;
  }
  return checked;
}

import { EntityErrors } from '../entity.errors.js';

/** The versions that a write may replace. `undefined` allows any: there was no `If-Match`, or it was `*`. */
export type ExpectedVersions = readonly number[] | undefined;

// RFC 9110, 8.8.3. A tag may hold commas, and a list may have empty members (5.6.1).
const LIST_MEMBER = /[\t ,]*(W\/)?"([\x21\x23-\x7e\x80-\xff]*)"[\t ]*(?:,[\t ,]*|$)/gy;
const VERSION = /^[1-9]\d{0,14}$/;

/** Reads `If-Match`. A well-formed tag that is no version matches nothing. */
export function parseIfMatch(header: string): ExpectedVersions {
  if (header.trim() === '*') return undefined;
  const tags = [...header.matchAll(LIST_MEMBER)];
  const readLength = tags.reduce((length, [text]) => length + text.length, 0);
  if (tags.length === 0 || readLength < header.length) throw EntityErrors.INVALID_IF_MATCH();
  // RFC 9110, 13.1.1: If-Match uses the strong comparison.
  const strong = tags.filter(([, weak]) => !weak).map(([, , tag = '']) => tag);
  if (strong.length === 0) throw EntityErrors.WEAK_ENTITY_TAG();
  return strong.filter((tag) => VERSION.test(tag)).map(Number);
}

export function assertVersion(version: number, expected: ExpectedVersions): void {
  if (expected && !expected.includes(version)) throw EntityErrors.VERSION_MISMATCH({ version });
}

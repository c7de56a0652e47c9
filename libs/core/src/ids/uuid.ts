import { v7 } from 'uuid';

const DASHED = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const BARE = /^([0-9a-f]{8})([0-9a-f]{4})([0-9a-f]{4})([0-9a-f]{4})([0-9a-f]{12})$/i;

export function newUuidV7(): string {
  return v7();
}

/** The dashed, lower-case form of a UUID in either letter case, with or without dashes. */
export function canonicalUuid(text: string): string | undefined {
  if (DASHED.test(text)) return text.toLowerCase();
  return BARE.exec(text)?.slice(1).join('-').toLowerCase();
}

/** RFC 9562: the version is the 13th digit, and the variant bits of the 17th are `10`. */
export function isUuidV7(canonical: string): boolean {
  return canonical[14] === '7' && '89ab'.includes(canonical.charAt(19));
}

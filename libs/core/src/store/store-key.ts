import { hash } from 'node:crypto';

/** A short ASCII key for any parts. Records are found by it, so its recipe is part of their stored format. */
export function storeKey(kind: string, parts: readonly unknown[]): string {
  return `${kind}:${hash('sha256', JSON.stringify(parts), 'hex')}`;
}

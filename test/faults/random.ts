import { createHash } from 'node:crypto';

/** A number from 0 up to 1 that depends only on the seed and on what it is for, whatever order things happen in. */
export type Random = (...purpose: (string | number)[]) => number;

export function seeded(seed: number): Random {
  return (...purpose) =>
    createHash('sha256')
      .update([seed, ...purpose].join())
      .digest()
      .readUInt32BE() /
    2 ** 32;
}

import { positiveInteger } from '#core';
import type { ListLimits } from './list-options.js';

export type Limits = Required<ListLimits>;

export function listLimits(limits: ListLimits = {}): Limits {
  const read = (name: keyof Limits, fallback: number): number =>
    positiveInteger(`limits.${name}`, limits[name] ?? fallback);
  return {
    filterLength: read('filterLength', 4096),
    filterComparisons: read('filterComparisons', 64),
    filterDepth: read('filterDepth', 16),
    filterSetSize: read('filterSetSize', 200),
    searchLength: read('searchLength', 256),
    searchWords: read('searchWords', 16),
    orderFields: read('orderFields', 5),
    pageTokenLength: read('pageTokenLength', 4096),
    offsetRows: read('offsetRows', 1_000_000),
  };
}

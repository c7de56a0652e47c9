import { isRecord } from '#core';
import type { Page } from './page.js';

function isBoundary(value: unknown): boolean {
  if (value === null) return true;
  return Array.isArray(value) && value.every((part) => part === null || typeof part === 'string');
}

function problemOf(page: unknown): string | undefined {
  if (!isRecord(page) || !Array.isArray(page.items)) return 'it has no array `items`';
  if (typeof page.hasNext !== 'boolean' || typeof page.hasPrevious !== 'boolean') {
    return '`hasNext` and `hasPrevious` must be booleans';
  }
  if (page.total !== null && !(Number.isSafeInteger(page.total) && Number(page.total) >= 0)) {
    return '`total` must be a whole number or null';
  }
  if (!isBoundary(page.start) || !isBoundary(page.end)) {
    return '`start` and `end` must be null, or arrays of strings and nulls';
  }
  return undefined;
}

/** A page may be built by hand, and a wrong one would end a walk in silence. */
export function checkPage(
  place: string,
  value: unknown,
  fix = 'Return a Page, as paginate() does.',
): Page<unknown> {
  const problem = problemOf(value);
  if (!problem) return value as Page<unknown>;
  throw new TypeError(`${place} is @Paginated but returned no page: ${problem}. ${fix}`);
}

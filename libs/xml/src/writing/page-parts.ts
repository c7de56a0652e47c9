import { isRecord } from '#core';
import type { Document } from '#http';
import { isXmlName } from '../names.js';
import { fitsAttribute, type Scalar } from './markup.js';

export interface PageParts {
  readonly items: readonly unknown[];
  readonly attributes: Record<string, Scalar>;
  /** What no attribute can hold. Only an app's own list convention has any. */
  readonly others: [string, unknown][];
}

/** Takes a list apart in any convention: its first array is the items, and what surrounds that becomes attributes. */
export function pageParts(document: Document): PageParts | undefined {
  const itemsKey = Object.keys(document).find((key) => Array.isArray(document[key]));
  if (itemsKey === undefined) return undefined;
  const { [itemsKey]: list, ...around } = document;
  const parts: PageParts = { items: list as unknown[], attributes: {}, others: [] };
  if (Object.keys(around).length === 0) parts.attributes.total_count = parts.items.length;
  const fields = Object.entries(around).flatMap(([key, value]) =>
    isRecord(value) ? Object.entries(value) : [[key, value] as [string, unknown]],
  );
  for (const [key, value] of fields) {
    if (fitsAttribute(value) && isXmlName(key) && !Object.hasOwn(parts.attributes, key))
      parts.attributes[key] = value;
    else if (value !== null) parts.others.push([key, value]);
  }
  return parts;
}

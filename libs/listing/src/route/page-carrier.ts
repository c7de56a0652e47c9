import { itemJson } from '../item-json.js';
import type { Page } from '../query/page.js';

const FRAME_PREFIX = 'nestjs-guardia page 1:';

/**
 * A page on its way through the app's interceptors. It is the array of its items, so that a serializer applies its
 * rules to each item and not to the page, and it has the page's properties too, for interceptors that expect those.
 */
export function carry(page: Page<unknown>): unknown[] {
  const { items, total, hasNext, hasPrevious, start, end } = page;
  const frame = { total, hasNext, hasPrevious, start, end };
  return Object.assign([...items], frame, {
    items,
    map: (project: (item: unknown, index: number) => unknown) =>
      carry({ ...frame, items: items.map(project) }),
    // A cache stores this. A serializer that runs after a hit sees no classes, so hidden fields go now; and it
    // leaves text alone, so the frame is text.
    toJSON: () => [...JSON.parse(itemJson(items)), FRAME_PREFIX + JSON.stringify(frame)],
  });
}

/** The page that came out of the interceptors. `sent` is the one that went in, unless the handler was skipped. */
export function unload(value: unknown, sent: Page<unknown> | undefined): unknown {
  if (!Array.isArray(value)) return value;
  if ('items' in value) {
    // Spreading the array would turn each index into a key, which is slow.
    const { items, total, hasNext, hasPrevious, start, end } = value as unknown as Page<unknown>;
    return { items, total, hasNext, hasPrevious, start, end };
  }
  const last: unknown = value.at(-1);
  if (typeof last === 'string' && last.startsWith(FRAME_PREFIX)) {
    return { ...JSON.parse(last.slice(FRAME_PREFIX.length)), items: value.slice(0, -1) };
  }
  return sent ? { ...sent, items: value } : value;
}

import { itemJson } from '../item-json.js';
import type { Page } from '../query/page.js';

const FRAME_PREFIX = 'nestjs-guardia page 1:';

type Carrier = unknown[] & Page<unknown>;

const firstItems = new WeakMap<Carrier, readonly unknown[]>();

/** An interceptor may change the array itself in place, or its `items`. */
function itemsOf(carrier: Carrier): unknown[] {
  const first = firstItems.get(carrier);
  const isChanged =
    first && (first.length !== carrier.length || first.some((item, at) => item !== carrier[at]));
  return isChanged ? [...carrier] : carrier.items;
}

/**
 * A page on its way through the app's interceptors. It is the array of its items, so that a serializer applies its
 * rules to each item and not to the page, and it has the page's properties too, for interceptors that expect those.
 */
export function carry(page: Page<unknown>): unknown[] {
  const { items, total, hasNext, hasPrevious, start, end } = page;
  const frame = { total, hasNext, hasPrevious, start, end };
  const carrier: Carrier = Object.assign([...items], frame, {
    items,
    map: (project: (item: unknown, index: number) => unknown) =>
      carry({ ...frame, items: itemsOf(carrier).map(project) }),
    // A cache stores this. A serializer that runs after a hit sees no classes, so hidden fields go now; and it
    // leaves text alone, so the frame is text.
    toJSON: () => [...JSON.parse(itemJson(itemsOf(carrier))), FRAME_PREFIX + JSON.stringify(frame)],
  });
  firstItems.set(carrier, [...items]);
  return carrier;
}

/** The page that came out of the interceptors. `sent` is the one that went in, unless the handler was skipped. */
export function unload(value: unknown, sent: Page<unknown> | undefined): unknown {
  if (!Array.isArray(value)) return value;
  if ('items' in value) {
    // Spreading the array would turn each index into a key, which is slow.
    const { total, hasNext, hasPrevious, start, end } = value as Carrier;
    return { items: itemsOf(value as Carrier), total, hasNext, hasPrevious, start, end };
  }
  const last: unknown = value.at(-1);
  if (typeof last === 'string' && last.startsWith(FRAME_PREFIX)) {
    return { ...JSON.parse(last.slice(FRAME_PREFIX.length)), items: value.slice(0, -1) };
  }
  return sent ? { ...sent, items: value } : value;
}

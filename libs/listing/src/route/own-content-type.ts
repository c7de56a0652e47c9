import { Logger } from '@nestjs/common';
import type { Exchange } from '#http';
import type { ListDefinition } from './list-definition.js';

/** Types that are true of JSON text too, such as `application/jsonl`. */
const FITS_JSON = /^(?:[^;]*json|text\/plain|application\/octet-stream)/i;

const warned = new WeakSet<ListDefinition>();

/** A `Content-Type` that the app sets does not change a list's body, so it may not call JSON something else. */
export function dropWrongContentType(exchange: Exchange, list: ListDefinition): void {
  const type = exchange.responseHeader('content-type');
  if (type === undefined || FITS_JSON.test(type) || type.split(';', 1)[0] === exchange.mediaType) return;
  exchange.removeHeader('content-type');
  if (warned.has(list)) return;
  warned.add(list);
  new Logger('GuardiaLists').warn(
    `${list.place} sets a Content-Type that its list does not have, so the header is ignored. For CSV, use @Exported(Type, { formats: ['csv'] }).`,
  );
}

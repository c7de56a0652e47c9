import { isRecord, MAX_FAULTS, type Fault } from '#core';
import type { Exchange } from '../exchange/exchange.js';
import { planOf, type QueryNames } from '../routes/route-plan.js';
import { problemFault, PROBLEMS } from './problems.js';

const HAS_BRACKET = /\[|%5b/i;
/** Node's query parser and Express's extended one drop all later pairs, with no error. */
const MAX_PARSED_PAIRS = 1000;
const ITEM_NAME = /^(.+)\[(\d*)\]$/s;

/** The array that `ids[]` or `ids[0]` is an item of. Undefined for any other name. */
export const arrayNameOf = (name: string): string | undefined => ITEM_NAME.exec(name)?.[1];

/** Replaces what Nest reads `@Query()` from. On Express 5, `query` is a getter of the prototype. */
export function setQuery(request: object, value: unknown): void {
  Object.defineProperty(request, 'query', { value, configurable: true, enumerable: true, writable: true });
}

function bracketedQueryOf({ url, request }: Exchange): Record<string, unknown> | undefined {
  const query: unknown = HAS_BRACKET.test(url) && Reflect.get(request, 'query');
  return isRecord(query) ? query : undefined;
}

/** The extended parser makes an object of an array that passes its limit of 20 items. */
const isLongArray = (value: unknown): value is object =>
  isRecord(value) && Object.hasOwn(value, 0) && Object.keys(value).every((key, at) => key === String(at));

/**
 * Gives `ids[]=1` and `ids[0]=1` to the declared parameter `ids`, as only Express's extended parser would. It runs
 * before the app's guards, so that they see what the handler will.
 */
export function gatherArrays(exchange: Exchange, { declared, open }: QueryNames): void {
  const query = bracketedQueryOf(exchange);
  if (!query) return;
  const values = new Map(Object.entries(query));
  const items: { key: string; name: string; index: number }[] = [];
  for (const [key, value] of values) {
    const [, name, index] = ITEM_NAME.exec(key) ?? [];
    if (name && !declared.has(key) && (open || declared.has(name)))
      items.push({ key, name, index: Number(index) });
    else if (declared.has(key) && isLongArray(value)) values.set(key, Object.values(value));
  }
  const arrays = new Map<string, unknown[]>();
  for (const { key, name } of items.sort((one, other) => one.index - other.index)) {
    if (!arrays.has(name)) arrays.set(name, [values.get(name) ?? []]);
    arrays.get(name)?.push(query[key]);
  }
  for (const [name, array] of arrays) values.set(name, array.flat());
  const gathered = Object.fromEntries(values);
  // Code that asks for `ids[]` still finds it, and a strict pipe does not.
  for (const { key } of items) Object.defineProperty(gathered, key, { enumerable: false });
  setQuery(exchange.request, gathered);
}

/** Names such as `range[from]` that the app's query parser left apart, so that the handler's `range` would miss them. */
function unreadBrackets(exchange: Exchange, { bound, declared }: QueryNames): Fault[] {
  const keys = Object.keys(bracketedQueryOf(exchange) ?? {});
  const unread = keys.filter((key) => !declared.has(key) && bound.has(key.split('[', 1)[0] ?? ''));
  return unread.slice(0, MAX_FAULTS).map((key) => problemFault(key, PROBLEMS.brackets));
}

function cutByParser(exchange: Exchange, { bound }: QueryNames): Fault[] {
  if (exchange.url.length < MAX_PARSED_PAIRS || exchange.query.size <= MAX_PARSED_PAIRS) return [];
  const query = Object(Reflect.get(exchange.request, 'query')) as Record<string, unknown>;
  const sent = Array.from(exchange.query.keys(), (key) => (bound.has(key) ? key : arrayNameOf(key)));
  return [...bound]
    .filter((name) => [query[name] ?? []].flat().length < sent.filter((each) => each === name).length)
    .map((name) => problemFault(name, PROBLEMS.pastParser, [MAX_PARSED_PAIRS]));
}

/** What the URL has for the handler's `@Query()` parameters, and the handler would not get. */
export function droppedQueryFaults(exchange: Exchange): Fault[] {
  const names = planOf(exchange)?.queryNames;
  return names ? [...unreadBrackets(exchange, names), ...cutByParser(exchange, names)] : [];
}

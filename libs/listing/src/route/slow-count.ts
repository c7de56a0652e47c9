import { Logger } from '@nestjs/common';
import { contextStorage, isProduction, processWide } from '#core';
import type { ListDefinition } from './list-definition.js';

const SLOW_COUNT_MS = 50;

/** The list that each request asks for. A data source does not know its route, and finds it here. */
const lists = processWide('counted-lists', () => new WeakMap<object, ListDefinition>());
const warned = new WeakSet<ListDefinition>();

export function watchCount(list: ListDefinition): void {
  const context = contextStorage.getStore();
  if (context && !isProduction()) lists.set(context, list);
}

/** Called by a data source after an exact count. Outside production, the first slow one of a route is a warning. */
export function reportCount(durationMs: number): void {
  const context = durationMs >= SLOW_COUNT_MS && contextStorage.getStore();
  const list = context && lists.get(context);
  if (!list || warned.has(list)) return;
  warned.add(list);
  const options = list.total === 'exact' ? "{ total: 'estimate' } or { total: 'none' }" : "{ total: 'none' }";
  new Logger('GuardiaLists').warn(
    `${list.place} took ${Math.round(durationMs)} ms to count its list. To avoid the count, pass ${options} to @Paginated.`,
  );
}

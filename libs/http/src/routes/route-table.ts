import type { Type } from '@nestjs/common';
import { metadataOf } from '../internals/nest-metadata.js';
import type { RoutePlan } from './route-plan.js';

const METHOD_NAME = 'nestjs-guardia:method-name';

/** An HTTP handler of the app. It has no plan if the library leaves it alone. */
export interface RouteEntry {
  readonly controller: Type;
  readonly methodName: string;
  /** Whether it has a decorator that must take effect, such as `@Idempotent()`. */
  readonly decorated: boolean;
  plan: RoutePlan | undefined;
}

/** Finds a route from the controller and the function that Nest is about to call. */
export class RouteTable {
  readonly entries: RouteEntry[] = [];
  private readonly byController = new Map<Type, Map<object | string, RouteEntry>>();

  add(entry: RouteEntry, handler: object): void {
    this.entries.push(entry);
    this.addAlias(entry, handler);
    this.addAlias(entry, entry.methodName);
    Reflect.defineMetadata(METHOD_NAME, entry.methodName, handler);
  }

  addAlias(entry: RouteEntry, key: object | string): void {
    const routes = this.byController.get(entry.controller) ?? new Map<object | string, RouteEntry>();
    this.byController.set(entry.controller, routes.set(key, entry));
  }

  find(controller: Type, handler: { readonly name: string }): RouteEntry | undefined {
    const routes = this.byController.get(controller);
    // Instrumentation replaces a handler with a wrapper, which keeps its metadata or its name.
    return routes?.get(handler) ?? routes?.get(metadataOf<string>(METHOD_NAME, handler) ?? handler.name);
  }

  hasDecoratedRoutes(controller: Type): boolean {
    return [...(this.byController.get(controller)?.values() ?? [])].some(({ decorated }) => decorated);
  }
}

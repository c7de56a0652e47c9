import { GuardiaError } from '#core';
import type { Exchange, RouteStep } from '#http';
import { refusal } from '../conventions/rename-reason.js';
import { LIST_CALL } from './declarations.js';
import type { ListEndpoint } from './list-endpoint.js';
import { watchCount } from './slow-count.js';
import { withoutListParameters } from './without-list-parameters.js';

/** What the steps of pages and of exports have in common. */
export abstract class ListStep implements RouteStep {
  readonly queryParameters: readonly string[];

  constructor(protected readonly endpoint: ListEndpoint) {
    this.queryParameters = [...endpoint.list.parameters.keys(), ...endpoint.list.others.names];
  }

  prepare(exchange: Exchange): void {
    const search = exchange.url.slice(exchange.path.length + '?'.length);
    exchange.note(LIST_CALL, this.endpoint.read(search, exchange));
  }

  /** Runs the pipes and the handler. */
  protected callHandler(exchange: Exchange, next: () => Promise<unknown>): Promise<unknown> {
    const { list } = this.endpoint;
    watchCount(list);
    return list.others.hasDto ? withoutListParameters(exchange.request, list, next) : next();
  }

  /** A data source refuses a query in the standard's words, which a convention may have its own for. */
  protected inOwnWords(error: unknown): unknown {
    const { convention } = this.endpoint.list;
    const renamed = error instanceof GuardiaError && convention.reasons?.[error.reason];
    return renamed ? refusal(error.faults, convention) : error;
  }
}

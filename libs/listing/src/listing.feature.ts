import { SetupError, type SecretBox } from '#core';
import type { Route, RouteFeature, RouteStep } from '#http';
import { ExportedStep } from './export/exported.step.js';
import { listLimits, type Limits } from './list-limits.js';
import type { ListingOptions, ListOptions, PaginatedOptions } from './list-options.js';
import { checkCacheLifetime, checkListRoute, checkPlainRoute } from './route/check-route.js';
import { EXPORTED, FILTERABLE, PAGINATED, SEARCHABLE, SELECTABLE, SORTABLE } from './route/declarations.js';
import type { ExportedDeclaration, PaginatedDeclaration } from './route/declarations.js';
import { defineList, positiveOption } from './route/define-list.js';
import { ListEndpoint } from './route/list-endpoint.js';
import { otherParameters } from './route/other-parameters.js';
import { PaginatedStep } from './route/paginated.step.js';
import { tokenBox } from './tokens/token-secrets.js';

const DEFAULT_BATCH_SIZE = 500;

class ListingFeature implements RouteFeature {
  private box: SecretBox | undefined;

  constructor(
    private readonly defaults: ListOptions,
    private readonly limits: Limits,
  ) {}

  plan(route: Route): RouteStep | undefined {
    const paginated = route.metadata<PaginatedDeclaration>(PAGINATED);
    const exported = route.metadata<ExportedDeclaration>(EXPORTED);
    if (paginated && exported) {
      throw new SetupError(
        route.name,
        'it is both @Paginated and @Exported.',
        'Put the export on a separate route.',
      );
    }
    if (paginated) return this.planPages(route, paginated);
    if (exported) return this.planExport(route, exported);
    checkPlainRoute(route);
    return undefined;
  }

  private planPages(route: Route, { itemType, options }: PaginatedDeclaration): RouteStep {
    checkListRoute(route, '@Paginated', itemType);
    const endpoint = this.endpoint(route, true, options);
    checkCacheLifetime(route, endpoint.list);
    return new PaginatedStep(endpoint, itemType);
  }

  private planExport(route: Route, { itemType, options }: ExportedDeclaration): RouteStep {
    checkListRoute(route, '@Exported', itemType);
    const size = positiveOption(route.name, 'batchSize', options.batchSize ?? DEFAULT_BATCH_SIZE);
    const endpoint = this.endpoint(route, false, { ...options, defaultPageSize: size, maxPageSize: size });
    return new ExportedStep(endpoint, itemType, options);
  }

  private endpoint(route: Route, paged: boolean, own: PaginatedOptions): ListEndpoint {
    const set = Object.entries(own).filter(([, value]) => value !== undefined);
    const options = { ...this.defaults, ...Object.fromEntries(set) };
    // A route's smaller maximum also lowers the app's default.
    if (own.maxPageSize && !own.defaultPageSize && options.defaultPageSize) {
      options.defaultPageSize = Math.min(options.defaultPageSize, own.maxPageSize);
    }
    const list = defineList(
      {
        place: route.name,
        paged,
        options,
        sortable: route.metadata(SORTABLE),
        filterable: route.metadata(FILTERABLE),
        searchable: route.metadata(SEARCHABLE),
        selectable: route.metadata(SELECTABLE),
        others: otherParameters(route, [this.defaults.otherParameters, own.otherParameters]),
      },
      this.limits,
    );
    return new ListEndpoint(list, () => (this.box ??= tokenBox(route.name, this.defaults.tokenSecrets)));
  }
}

export function listingFeature({ lists = {}, limits }: ListingOptions): RouteFeature {
  return new ListingFeature(lists, listLimits(limits));
}

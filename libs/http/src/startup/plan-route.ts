import { DATA_TYPE } from '../decorators/enveloped.decorator.js';
import { SELF_LINK } from '../decorators/self-link.decorator.js';
import type { Route } from '../exchange/route.js';
import { MediaTypeOffer } from '../negotiation/media-type-offer.js';
import { JSON_OFFER, JSON_TYPES } from '../negotiation/media-types.js';
import { STATUSES_WITHOUT_BODY } from '../responses/render.js';
import type { RouteStep } from '../routes/route-feature.js';
import type { RoutePlan } from '../routes/route-plan.js';
import { ownPipes } from '../validation/own-pipes.js';
import { queryNames } from '../validation/query-names.js';

export function tracksHandler(route: Route, steps: readonly RouteStep[]): boolean {
  return route.output !== '@Sse()' && steps.some((step) => step.aroundHandler);
}

function whenAcceptIsChecked(route: Route, steps: readonly RouteStep[]): RoutePlan['checksAccept'] {
  if (steps.some((step) => step.mediaTypes)) return 'before';
  if (!route.enveloped || STATUSES_WITHOUT_BODY.has(route.status)) return 'never';
  const declaresData = route.metadata(DATA_TYPE) !== undefined || steps.some((step) => step.render);
  if (declaresData) return 'before';
  if (route.method === 'GET' || route.method === 'HEAD') return 'after';
  // A write is never refused once it has happened.
  return route.makesFile ? 'never' : 'before';
}

export function planRoute(route: Route, steps: readonly RouteStep[]): RoutePlan {
  const formats = steps.flatMap((step) => step.formats ?? []);
  const otherTypes = formats.flatMap((format) => format.mediaTypes);
  const documents = formats.length > 0 ? new MediaTypeOffer([...JSON_TYPES, ...otherTypes]) : JSON_OFFER;
  const ownTypes = steps.find((step) => step.mediaTypes)?.mediaTypes;
  return {
    route,
    steps,
    tracksHandler: tracksHandler(route, steps),
    formats,
    mediaTypes: ownTypes ? new MediaTypeOffer(ownTypes) : documents,
    errorMediaTypes: documents,
    checksAccept: whenAcceptIsChecked(route, steps),
    pipes: ownPipes(route),
    queryNames: queryNames(route, steps),
    selfLink: route.metadata(SELF_LINK),
  };
}

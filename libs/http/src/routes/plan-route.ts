import { StreamableFile } from '@nestjs/common';
import { DATA_TYPE } from '../decorators/enveloped.decorator.js';
import { NO_ENVELOPE } from '../decorators/no-envelope.decorator.js';
import { SELF_LINK } from '../decorators/self-link.decorator.js';
import { MediaTypeOffer } from '../negotiation/media-type-offer.js';
import { SWAGGER } from '../openapi/swagger-metadata.js';
import { isJsonType, JSON_OFFER, JSON_TYPES } from '../replies/json.format.js';
import { STATUSES_WITHOUT_BODY } from '../replies/render.js';
import { ownPipes } from '../validation/own-pipes.js';
import type { RouteStep } from './route-feature.js';
import type { RoutePlan } from './route-plan.js';
import type { RouteRunner } from './route-runner.js';
import type { Route } from './route.js';

/** Whether the route says that it makes something else than JSON. */
export function makesFile(route: Route): boolean {
  const returned: unknown = Reflect.getMetadata(
    'design:returntype',
    route.controller.prototype as object,
    route.methodName,
  );
  const produced = route.metadata<string[]>(SWAGGER.produces) ?? [];
  return returned === StreamableFile || produced.some((type) => !isJsonType(type));
}

function whenAcceptIsChecked(route: Route, steps: readonly RouteStep[]): RoutePlan['checksAccept'] {
  if (steps.some((step) => step.mediaTypes)) return 'before';
  if (!route.enveloped || STATUSES_WITHOUT_BODY.has(route.status)) return 'never';
  const declaresData = route.metadata(DATA_TYPE) !== undefined || steps.some((step) => step.render);
  if (declaresData) return 'before';
  if (route.method === 'GET' || route.method === 'HEAD') return 'after';
  // A write is never refused once it has happened.
  return makesFile(route) ? 'never' : 'before';
}

export function planRoute(route: Route, steps: readonly RouteStep[], runner: RouteRunner): RoutePlan {
  const formats = steps.flatMap((step) => step.formats ?? []);
  const otherTypes = formats.flatMap((format) => format.mediaTypes);
  const documents = formats.length > 0 ? new MediaTypeOffer([...JSON_TYPES, ...otherTypes]) : JSON_OFFER;
  const ownTypes = steps.find((step) => step.mediaTypes)?.mediaTypes;
  return {
    route,
    steps,
    runner,
    interceptedByApp: false,
    formats,
    mediaTypes: ownTypes ? new MediaTypeOffer(ownTypes) : documents,
    errorMediaTypes: documents,
    checksAccept: whenAcceptIsChecked(route, steps),
    optedOut: route.metadata(NO_ENVELOPE) === true,
    pipes: ownPipes(route),
    selfLink: route.metadata(SELF_LINK),
  };
}

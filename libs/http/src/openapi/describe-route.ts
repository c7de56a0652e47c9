import type { Type } from '@nestjs/common';
import { getSchemaPath } from '@nestjs/swagger';
import { JSON_REQUEST_TYPES, JSON_TYPES } from '../negotiation/media-types.js';
import { metadataOf } from '../internals/nest-metadata.js';
import type { RoutePlan } from '../routes/route-plan.js';
import { withBodyKeywords } from './body-keywords.js';
import { errorResponses, type ResponseDocs } from './error-responses.js';
import type { OperationDocs, ParameterDocs, Schema } from '../routes/operation-docs.js';
import {
  CONDITIONAL_PARAMETERS,
  ENTITY_HEADERS,
  isEntityType,
  standardErrors,
  standardParameters,
  textHeader,
} from './standard-docs.js';
import { declaredData, envelopeSchema, successResponse } from './success-response.js';
import { declaredByApp, rewrite, SWAGGER } from '../internals/swagger-metadata.js';

type Responses = Record<string, ResponseDocs>;

export interface DocsSettings {
  readonly languages: readonly string[];
  readonly restrictedDebug: boolean;
}

const BUILT_IN_SCHEMAS = new Map<unknown, Schema>([
  [String, { type: 'string' }],
  [BigInt, { type: 'string', pattern: '^-?\\d+$' }],
  [Number, { type: 'number' }],
  [Boolean, { type: 'boolean' }],
  [Date, { type: 'string', format: 'date-time' }],
  [Object, { type: 'object' }],
  [Array, { type: 'array', items: {} }],
]);

function startDocs(plan: RoutePlan, settings: DocsSettings, models: Set<Type>): OperationDocs {
  return {
    parameters: [],
    errors: standardErrors(plan, settings.restrictedDebug),
    successHeaders: {},
    errorHeaders: {},
    successBody: undefined,
    otherContent: { request: {}, success: {}, error: {} },
    models,
    schemaOf: (type) => BUILT_IN_SCHEMAS.get(type) ?? (models.add(type) && { $ref: getSchemaPath(type) }),
  };
}

function describeEntity({ route, selfLink }: RoutePlan, docs: OperationDocs, isEntity: boolean): boolean {
  if (selfLink) docs.successHeaders.Link = textHeader('A link to the entity, whose `rel` is its type.');
  if (selfLink && route.status === 201) docs.successHeaders.Location = textHeader('Where the new entity is.');
  if (isEntity) Object.assign(docs.successHeaders, ENTITY_HEADERS);
  const isConditional = isEntity && route.method === 'GET';
  if (isConditional) docs.parameters.push(...CONDITIONAL_PARAMETERS);
  return isConditional;
}

function writeRequest({ route }: RoutePlan, docs: OperationDocs): void {
  const identity = (parameter: ParameterDocs): string => `${parameter.in}:${parameter.name?.toLowerCase()}`;
  rewrite<ParameterDocs[]>(SWAGGER.parameters, route.handler, (declared = []) => {
    const taken = new Set(declared.map(identity));
    const added = docs.parameters.filter((each) => !taken.has(identity(each)) && taken.add(identity(each)));
    const own = withBodyKeywords(declared, route, docs) as ParameterDocs[];
    return [...own, ...added.map((each) => ({ required: false, ...each }))];
  });
  if (!route.takesBody || metadataOf(SWAGGER.consumes, route.controller)) return;
  const jsonTypes = route.method === 'PATCH' ? JSON_REQUEST_TYPES : JSON_TYPES;
  const types = [...jsonTypes, ...Object.keys(docs.otherContent.request)];
  rewrite<string[]>(SWAGGER.consumes, route.handler, (declared) => declared ?? types);
}

/** Writes a route's OpenAPI into the metadata that `SwaggerModule.createDocument` reads. */
export function describeRoute(plan: RoutePlan, settings: DocsSettings): void {
  const { route } = plan;
  const { interceptor, filter } = route.parts;
  if (!interceptor && !filter) return;
  const models = new Set<Type>();
  const docs = startDocs(plan, settings, models);
  const declared = {
    ...metadataOf<Responses>(SWAGGER.responses, route.controller),
    ...declaredByApp<Responses>(SWAGGER.responses, route.handler),
  };
  const status = route.output === '@Redirect()' ? 302 : route.status;
  // `@ApiResponse({ type })` with no status is filed under `default`, and means the success.
  if (declared.default?.type && !declared[status]) {
    declared[status] = declared.default;
    delete declared.default;
  }
  const data = declaredData(route, declared[status]);
  const wraps = route.enveloped && !route.makesFile && !declared[status]?.content;
  if (wraps) docs.successBody = envelopeSchema(docs, data);
  const isConditional = describeEntity(plan, docs, wraps && !data.isArray && isEntityType(data.type));
  for (const step of plan.steps) step.describe?.(docs);
  if (plan.steps.some((step) => step.mediaTypes)) docs.successBody = undefined;
  docs.parameters.push(...standardParameters(settings.languages));

  // The filter alone leaves the success as it is. Swagger adds its default one only where no response is declared.
  const success = interceptor
    ? successResponse(docs, status, declared[status])
    : (declared[status] ?? { description: '' });
  const responses: Responses = { ...declared, [status]: success };
  for (const [other, response] of Object.entries(declared)) {
    if (!wraps || !/^2\d\d$/.test(other) || Number(other) === status || response.content) continue;
    responses[other] = successResponse(
      { ...docs, successBody: envelopeSchema(docs, response) },
      Number(other),
      response,
    );
  }
  if (isConditional) responses[304] = successResponse(docs, 304);
  if (filter) {
    const ownBodies = Object.entries(declared).filter(
      ([code, each]) => route.optedOut && Number(code) !== status && (each.schema ?? each.type),
    );
    Object.assign(responses, errorResponses(docs, declared), Object.fromEntries(ownBodies));
  }
  rewrite<Responses>(SWAGGER.responses, route.handler, () => responses);
  if (interceptor) writeRequest(plan, docs);
  rewrite<Type[]>(SWAGGER.extraModels, route.handler, (own = []) => [...own, ...models]);
}

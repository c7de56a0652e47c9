import { STATUS_CODES } from 'node:http';
import type { Type } from '@nestjs/common';
import { DATA_TYPE } from '../decorators/enveloped.decorator.js';
import { STATUSES_WITHOUT_BODY } from '../responses/render.js';
import type { Route } from '../exchange/route.js';
import { contentOf, type ResponseDocs } from './error-responses.js';
import type { OperationDocs, Schema } from '../routes/operation-docs.js';
import { RESPONSE_HEADERS } from './standard-docs.js';
import { GuardiaDebug } from './standard.schemas.js';

/** What `data` holds: from `@Enveloped`, or else from `@ApiResponse`, which the Swagger CLI plugin writes too. */
export function declaredData(
  route: Route,
  declared: ResponseDocs = {},
): Pick<ResponseDocs, 'type' | 'isArray' | 'schema'> {
  const type = route.metadata<Type | [Type]>(DATA_TYPE);
  if (type) return Array.isArray(type) ? { type: type[0], isArray: true } : { type };
  return declared;
}

export function envelopeSchema(
  docs: OperationDocs,
  { type, isArray, schema }: ReturnType<typeof declaredData>,
): Schema {
  const item = schema ?? (typeof type === 'function' ? docs.schemaOf(type as Type) : {});
  const data = isArray ? { type: 'array', items: item } : item;
  return { type: 'object', required: ['data'], properties: { data } };
}

function withDebug(docs: OperationDocs, body: Schema): Schema {
  const debug = docs.schemaOf(GuardiaDebug);
  if (body.properties) return { ...body, properties: { ...body.properties, debug } };
  return { allOf: [body, { type: 'object', properties: { debug } }] };
}

/** Keeps what the app declared where the library writes no body. */
export function successResponse(
  docs: OperationDocs,
  status: number,
  declared: ResponseDocs = {},
): ResponseDocs {
  const description = declared.description || STATUS_CODES[status];
  const headers = { ...RESPONSE_HEADERS, ...docs.successHeaders, ...declared.headers };
  if (STATUSES_WITHOUT_BODY.has(status)) return { description, headers };
  const example = 'example' in declared && { example: { data: declared.example } };
  const json = docs.successBody && { schema: withDebug(docs, docs.successBody), ...example };
  const content = contentOf(json, docs.otherContent.success);
  return Object.keys(content).length > 0
    ? { description, headers, content }
    : { ...declared, description, headers };
}

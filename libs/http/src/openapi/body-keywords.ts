import type { Type } from '@nestjs/common';
import type { Route } from '../exchange/route.js';
import type { OperationDocs, Schema } from '../routes/operation-docs.js';

/** A parameter as `@ApiBody` and its kin keep it. */
interface DeclaredParameter {
  readonly in: string;
  readonly type?: unknown;
  readonly isArray?: boolean;
  readonly schema?: Schema;
}

function schemaOfBody({ type, isArray, schema }: DeclaredParameter, docs: OperationDocs): Schema | undefined {
  if (schema || typeof type !== 'function' || !type.prototype) return schema;
  return isArray ? { type: 'array', items: docs.schemaOf(type as Type) } : docs.schemaOf(type as Type);
}

/** Adds what other formats say of the request's body, such as XML's root element, to the schema that all share. */
export function withBodyKeywords(
  declared: readonly DeclaredParameter[],
  route: Route,
  docs: OperationDocs,
): readonly DeclaredParameter[] {
  const keywords = Object.values(docs.otherContent.request);
  if (keywords.length === 0) return declared;
  const body = declared.find((each) => each.in === 'body') ?? {
    in: 'body',
    type: route.bodyType,
    required: true,
  };
  const own = schemaOfBody(body, docs);
  if (!own) return declared;
  // OpenAPI 3.0 ignores whatever stands beside a reference.
  const schema = Object.assign(own.$ref ? { allOf: [own] } : { ...own }, ...keywords) as Schema;
  return [...declared.filter((each) => each !== body), { ...body, type: String, isArray: undefined, schema }];
}

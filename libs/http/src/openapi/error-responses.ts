import { STATUS_CODES } from 'node:http';
import { toErrorItem, type ErrorDefinition } from '#core';
import { generalError } from '../errors/general-error.js';
import { JSON_TYPES } from '../negotiation/media-types.js';
import type { OperationDocs, Schema } from '../routes/operation-docs.js';
import { RESPONSE_HEADERS } from './standard-docs.js';
import { GuardiaErrors } from './standard.schemas.js';

/** A response as @nestjs/swagger's decorators keep it. */
export interface ResponseDocs {
  readonly description?: string;
  readonly type?: unknown;
  readonly isArray?: boolean;
  readonly schema?: Schema;
  readonly content?: Readonly<Record<string, unknown>>;
  readonly headers?: Readonly<Record<string, unknown>>;
  readonly [other: string]: unknown;
}

export function contentOf(json: object | undefined, others: Record<string, Schema>): Record<string, unknown> {
  return Object.fromEntries([
    ...(json ? JSON_TYPES.map((type) => [type, json]) : []),
    ...Object.entries(others).map(([type, schema]) => [type, { schema }]),
  ]) as Record<string, unknown>;
}

function exampleOf(definition: ErrorDefinition): [string, object] {
  const errors = [toErrorItem({ definition, values: definition.example ?? {} })];
  return [definition.reason, { summary: definition.reason, value: { errors } }];
}

function errorResponse(
  docs: OperationDocs,
  status: string,
  declared: ResponseDocs | undefined,
): ResponseDocs {
  const listed = docs.errors
    .map(({ definition }) => definition)
    .filter((each) => String(each.status) === status);
  const definitions = listed.length > 0 ? listed : [generalError(Number(status) || 503)];
  const reasons = [...new Set(listed.map(({ reason }) => `\`${reason}\``))].join(', ');
  const retryAfter = {
    description: 'Seconds to wait before trying again.',
    schema: { type: 'integer', minimum: 1 },
    required: status === '429',
  };
  const mayRetry = ['409', '423', '429', '503', 'default'].includes(status);
  const json = {
    schema: docs.schemaOf(GuardiaErrors),
    examples: Object.fromEntries(definitions.map(exampleOf)),
  };
  return {
    description:
      [declared?.description, reasons].filter(Boolean).join('\n\n') ||
      (STATUS_CODES[status] ?? 'Any other error'),
    headers: {
      ...RESPONSE_HEADERS,
      ...docs.errorHeaders,
      ...(mayRetry && { 'Retry-After': retryAfter }),
      ...declared?.headers,
    },
    content: contentOf(json, docs.otherContent.error),
  };
}

/** One response for each status with a listed error or one that the app declared, and a default for the rest. */
export function errorResponses(
  docs: OperationDocs,
  declared: Record<string, ResponseDocs>,
): Record<string, ResponseDocs> {
  const statuses = new Set([
    ...docs.errors.map(({ definition }) => String(definition.status)),
    ...Object.keys(declared).filter((status) => /^[45]/.test(status)),
    ...('default' in declared ? [] : ['default']),
  ]);
  return Object.fromEntries(
    [...statuses].map((status) => [status, errorResponse(docs, status, declared[status])]),
  );
}

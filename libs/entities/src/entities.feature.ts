import type { OperationDocs, RouteFeature } from '#http';
import { EntityErrors } from './entity.errors.js';
import { IF_MATCH, type IfMatchOptions } from './if-match/if-match.decorator.js';

function describeIfMatch(docs: OperationDocs, { required = false }: IfMatchOptions): void {
  docs.parameters.push({
    name: 'If-Match',
    in: 'header',
    required,
    description:
      'The `ETag` that you read, with its quotes: `"3"`. If the entity has changed since, you get 412.',
    schema: { type: 'string' },
  });
  docs.errors.push(
    EntityErrors.INVALID_IF_MATCH,
    EntityErrors.VERSION_MISMATCH,
    EntityErrors.WEAK_ENTITY_TAG,
  );
  if (required) docs.errors.push(EntityErrors.IF_MATCH_REQUIRED);
}

export function entitiesFeature(): RouteFeature {
  return {
    plan(route) {
      const options = route.metadata<IfMatchOptions>(IF_MATCH);
      return options && { describe: (docs) => describeIfMatch(docs, options) };
    },
  };
}

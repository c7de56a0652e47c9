import { canonicalUuid, contextStorage } from '#core';
import type { Exchange } from '#http';
import { parseIfMatch, type ExpectedVersions } from './expected-versions.js';

interface Revision {
  readonly entity_id: string;
  readonly external_entity_id: string | null;
  readonly version: number;
  readonly updated_at: Date;
}

const OWN_REVISIONS = Symbol.for('nestjs-guardia.own-revisions');

// The time tells a revision that was rolled back from another request's with the same number.
const keyOf = ({ entity_id, version, updated_at }: Revision): string =>
  `${entity_id} ${version} ${updated_at.getTime()}`;

/** The current request and its `If-Match`, if the route's last path parameter names this entity. */
function conditionOn(entity: Revision): { exchange: Exchange; header: string } | undefined {
  const context = contextStorage.getStore();
  if (!context || !('rawRequest' in context)) return undefined;
  const exchange = context as Exchange;
  const header = exchange.header('if-match');
  if (header === undefined) return undefined;
  const id = Object.values(exchange.params).at(-1);
  if (typeof id !== 'string') return undefined;
  const named = id === entity.external_entity_id || canonicalUuid(id) === entity.entity_id;
  return named ? { exchange, header } : undefined;
}

/** What the current request expects of an entity that it is about to change. It may always build on its own writes. */
export function versionsExpectedByRequest(current: Revision): ExpectedVersions {
  const condition = conditionOn(current);
  if (!condition || condition.exchange.recall<Set<string>>(OWN_REVISIONS)?.has(keyOf(current)))
    return undefined;
  return parseIfMatch(condition.header);
}

export function noteOwnRevision(written: Revision): void {
  const exchange = conditionOn(written)?.exchange;
  exchange?.note(OWN_REVISIONS, new Set(exchange.recall<Set<string>>(OWN_REVISIONS)).add(keyOf(written)));
}

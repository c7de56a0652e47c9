import type { SelfLinkOptions } from '../decorators/self-link.decorator.js';
import type { Exchange } from '../exchange/exchange.js';

type Entity = Readonly<Record<string, unknown>>;

function setIfAbsent(exchange: Exchange, name: string, value: string): void {
  if (exchange.responseHeader(name) === undefined) exchange.setHeader(name, value);
}

function setSelfLink(exchange: Exchange, entity: Entity, options: SelfLinkOptions<never>): void {
  const rel =
    options.rel ?? (typeof entity.entity_type === 'string' ? entity.entity_type.toLowerCase() : 'self');
  const created = exchange.response.statusCode === 201;
  const id = entity.entity_id ?? entity.id;
  if (created && !options.path && id === undefined) return;
  const ownPath = exchange.path.replace(/(?<=.)\/$/, '');
  const url = exchange.linkTo(
    options.path?.(entity as never) ??
      (created ? `${ownPath}/${encodeURIComponent(String(id).toWellFormed())}` : ownPath),
  );
  exchange.appendHeader('Link', `<${url}>; rel="${rel.replace(/[^\w.-]/g, '-')}"`);
  if (created) setIfAbsent(exchange, 'Location', url);
}

/** `Last-Modified`, `ETag` and the link to itself, for a response that is one entity. */
export function setEntityHeaders(
  exchange: Exchange,
  entity: Entity,
  selfLink?: SelfLinkOptions<never>,
): void {
  const updatedAt = entity.updated_at ?? entity.updatedAt;
  if (updatedAt) {
    const time = new Date(updatedAt as string | Date);
    if (!Number.isNaN(time.getTime())) setIfAbsent(exchange, 'Last-Modified', time.toUTCString());
  }
  if (entity.entity_id !== undefined && Number.isInteger(entity.version)) {
    setIfAbsent(exchange, 'ETag', `"${entity.version as number}"`);
  }
  if (selfLink) setSelfLink(exchange, entity, selfLink);
}

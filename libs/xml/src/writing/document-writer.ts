import { isRecord } from '#core';
import type { Document, Exchange } from '#http';
import { itemNameOf, pluralOf, RESPONSE } from '../names.js';
import type { XmlRoute } from '../xml-route.js';
import { element, fitsAttribute, isScalar, textElement, type Attributes } from './markup.js';
import { pageParts } from './page-parts.js';
import { ResourcePaths } from './resource-path.js';

type Fields = Readonly<Record<string, unknown>>;

const NIL = { 'xsi:nil': true };

function idOf({ entity_id, id }: Fields): string | undefined {
  const value = entity_id ?? id;
  return fitsAttribute(value) ? String(value) : undefined;
}

function pathIn(collection: string | undefined, resource: Fields): string | undefined {
  const id = idOf(resource);
  return id === undefined || collection === undefined ? undefined : `${collection}/${encodeURIComponent(id)}`;
}

function typeOf(value: unknown): string | undefined {
  return isRecord(value) && typeof value.entity_type === 'string'
    ? value.entity_type.toLowerCase()
    : undefined;
}

const partOf = (whole: unknown, key: string | number): unknown => (Object(whole) as Fields)[key];

/**
 * Writes the root element of one response, from its JSON form. A value's `whole` is that value before `fields` cut it,
 * and gives the attributes, which say what the resource is and are not among its fields.
 */
export class DocumentWriter {
  private readonly paths: ResourcePaths;

  constructor(
    private readonly xml: XmlRoute,
    private readonly exchange: Exchange,
  ) {
    this.paths = new ResourcePaths(exchange.path, exchange.routePath);
  }

  write(document: Document, whole: Document): string {
    if (Array.isArray(document.errors)) return this.value('errors', document.errors);
    const { name, plural } = this.xml;
    const page = pageParts(document);
    if (!page) {
      const value = 'data' in document ? document.data : document;
      return name === RESPONSE && isRecord(value) ? this.several(value) : this.resource(name, value, true);
    }
    const mixed = name === RESPONSE;
    const wholeItems = pageParts(whole)?.items;
    const items = page.items.map((item, at) =>
      this.resource(mixed ? (typeOf(wholeItems?.[at]) ?? 'item') : name, item, mixed, wholeItems?.[at]),
    );
    return element(mixed ? RESPONSE : plural, page.attributes, items.join('') + this.fields(page.others));
  }

  private several(documents: Fields): string {
    const markup = Object.entries(documents).map(([key, value]) => {
      if (!Array.isArray(value)) return this.resource(key, value, true);
      const items = value.map((item) => this.resource(itemNameOf(key), item, false));
      return element(key, { total_count: value.length }, items.join(''));
    });
    return element(RESPONSE, {}, markup.join(''));
  }

  /** What the handler gave, as opposed to what its fields refer to. */
  private resource(name: string, value: unknown, full: boolean, whole = value): string {
    if (!isRecord(value) || !isRecord(whole)) return this.value(name, value);
    const shown = full ? undefined : this.xml.shortForm;
    const fields = Object.entries(value).filter(([key]) => shown?.includes(key) ?? true);
    const path = name === this.xml.name ? this.ownPath(whole, full) : this.referencePath(name, whole);
    return element(name, this.attributes(name, whole, full, path), this.fields(fields, whole));
  }

  private value(key: string, value: unknown, whole = value): string {
    if (isScalar(value)) return textElement(key, value);
    if (Array.isArray(value)) {
      const name = itemNameOf(key);
      return element(key, {}, value.map((item, at) => this.value(name, item, partOf(whole, at))).join(''));
    }
    if (!isRecord(value)) return element(key, NIL);
    // The keys of metadata are the caller's, so an `id` among them makes no reference.
    const isReference = key !== 'metadata' && isRecord(whole) && idOf(whole) !== undefined;
    return element(
      key,
      isReference ? this.attributes(key, whole, false, this.referencePath(key, whole)) : {},
      this.fields(Object.entries(value), whole),
    );
  }

  private fields(fields: readonly [string, unknown][], whole?: unknown): string {
    return fields.map(([key, value]) => this.value(key, value, whole && partOf(whole, key))).join('');
  }

  private attributes(
    name: string,
    resource: Fields,
    full: boolean,
    defaultPath: string | undefined,
  ): Attributes {
    const path = this.xml.uri?.(resource, name) ?? defaultPath;
    return {
      id: idOf(resource),
      uri: path === undefined ? undefined : this.exchange.linkTo(path),
      etag: Number.isInteger(resource.version) ? (resource.version as number) : undefined,
      full_render: full,
      deleted: resource.discarded_at ? true : undefined,
    };
  }

  private ownPath(resource: Fields, full: boolean): string | undefined {
    const collection = this.paths.named(this.xml.plural);
    if (collection === undefined && full && this.exchange.method !== 'POST') return this.paths.whole();
    return pathIn(collection ?? this.paths.whole(), resource);
  }

  private referencePath(name: string, resource: Fields): string | undefined {
    return pathIn(this.paths.named(pluralOf(typeOf(resource) ?? name)), resource);
  }
}

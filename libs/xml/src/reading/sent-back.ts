import { RESPONSE } from '../names.js';
import type { Node } from './node.js';
import type { ObjectShape, Shape } from './shape.js';

// A client may GET a document, change it, and send it back. What only responses have is then no input.

/** The attributes that describe a resource, and ask for no change. */
const DESCRIPTIVE = ['uri', 'full_render', 'etag', 'deleted'];
const PAGING = ['total_count', 'page_size', 'page_len', 'offset'];
const IDS = ['id', 'entity_id'];
const ENTITY_FIELDS = new Set([
  ...IDS,
  'entity_type',
  'external_entity_id',
  'version',
  'created_at',
  'updated_at',
  'discarded_at',
  'metadata',
]);

/** Every resource of a response has this attribute. */
export function isFromResponse({ attributes }: Node): boolean {
  return attributes.some(({ key }) => key === 'full_render');
}

/** Whether a root element is a list that a response had. */
export function isPage({ attributes, children }: Node): boolean {
  return children.length > 0
    ? children.every(isFromResponse)
    : attributes.some(({ key }) => PAGING.includes(key));
}

/** The document of a response to `X-Grd-Debug: true`, or else the same root. */
export function withoutDebug(root: Node, expected: string): Node {
  const debug = root.key === RESPONSE ? root.children.at(-1) : undefined;
  if (debug?.key !== 'debug' || !debug.children.some(({ key }) => key === 'trace_id')) return root;
  const children = root.children.slice(0, -1);
  return expected !== RESPONSE && children.length === 1 ? (children[0] as Node) : { ...root, children };
}

/** The attributes of an element that are fields, each under the name of its field. */
export function fieldAttributes(node: Node, shape: ObjectShape, isRoot: boolean): Node[] {
  const fields = shape.fields();
  const isResource = isFromResponse(node);
  // A resource's fields are its children, and its attributes only describe them.
  const hasOwnFields = isResource && node.children.length > 0;
  const hasIdField = hasOwnFields && node.children.some(({ key }) => IDS.includes(key));
  return node.attributes.flatMap((attribute) => {
    const { key } = attribute;
    const mayDescribe = isResource || (!isRoot && key !== 'deleted');
    if (mayDescribe && DESCRIPTIVE.includes(key) && (hasOwnFields || !fields.has(key))) return [];
    if (key !== 'id') return attribute;
    if (hasIdField) return [];
    return !fields.has('id') && fields.has('entity_id') ? { ...attribute, key: 'entity_id' } : attribute;
  });
}

/** Whether responses have this field and requests do not. Any other unknown field is left for validation. */
export function isReadOnly(key: string, shape: ObjectShape, response: Shape): boolean {
  const fields = shape.fields();
  if (fields.size === 0 || fields.has(key) || shape.rest || key === shape.subtypes?.key) return false;
  return ENTITY_FIELDS.has(key) || (response.kind === 'object' && response.fields().has(key));
}

import { fromText } from '#http';
import { itemNameOf } from '../names.js';
import { XmlErrors } from '../xml.errors.js';
import { isBlank, type Node } from './node.js';
import { ANY_OBJECT, UNKNOWN, type ObjectShape, type Shape } from './shape.js';

/** Attributes that describe a reference that was copied from a response, and ask for no change. */
const DESCRIPTIVE = ['uri', 'full_render', 'etag'];

const SCALARS: readonly Shape['kind'][] = ['text', 'number', 'boolean', 'date'];

const join = (path: string, key: string | number): string => (path ? `${path}.${key}` : String(key));

const hasFields = ({ children, attributes }: Node): boolean => children.length + attributes.length > 0;

/** Text that does not fit its type stays text, so that the DTO's own rule reports it. */
function toScalar(text: string, { kind }: Shape): unknown {
  if (kind === 'number' || kind === 'boolean') return fromText(text, kind === 'number' ? Number : Boolean);
  if (kind === 'object' && isBlank(text)) return {};
  return kind === 'date' ? text.trim() : text;
}

/** Whether the node's children are the items of a list, and the node is not itself its only item. */
function wrapsItems({ key, text, attributes, children }: Node, item: Shape): boolean {
  if (!isBlank(text) || attributes.some((attribute) => attribute.key !== 'total_count')) return false;
  const name = children[0]?.key;
  if (name === undefined) return true;
  if (children.some((child) => child.key !== name)) return false;
  if (item.kind === 'object' && item.fields().size > 0) {
    // In `<lines><line>`, the inner element may be an item or an item's own field `line`.
    const field = item.fields().get(name);
    return !field || (field.kind !== 'object' && field.kind !== 'list' && children.every(hasFields));
  }
  const open = item.kind === 'object' || item.kind === 'unknown';
  return !open || children.length > 1 || name === 'item' || name === itemNameOf(key);
}

function toObject(node: Node, shape: ObjectShape, path: string): Record<string, unknown> {
  const fields = shape.fields();
  const groups = new Map<string, Node[]>();
  const add = (key: string, each: Node): unknown => groups.get(key)?.push(each) ?? groups.set(key, [each]);
  for (const child of node.children) add(child.key, child);
  for (const attribute of node.attributes) {
    const key =
      attribute.key === 'id' && !fields.has('id') && fields.has('entity_id') ? 'entity_id' : attribute.key;
    const descriptive = path !== '' && DESCRIPTIVE.includes(key) && !fields.has(key);
    if (!descriptive && groups.get(key)?.[0]?.text !== attribute.text) add(key, attribute);
  }
  const entries = [...groups].map(([key, nodes]) => [
    key,
    toField(nodes, fields.get(key) ?? shape.rest ?? UNKNOWN, join(path, key)),
  ]);
  return Object.fromEntries(entries) as Record<string, unknown>;
}

function toList(nodes: readonly Node[], item: Shape, path: string): unknown[] {
  return nodes.map((node, index) => toValue(node, item, join(path, index)));
}

/** A repeated element is a list, so no value is dropped. Where one plain value is expected, it is refused. */
function toField(nodes: readonly Node[], shape: Shape, path: string): unknown {
  if (nodes.length === 1 && nodes[0]) return toValue(nodes[0], shape, path);
  if (SCALARS.includes(shape.kind)) throw XmlErrors.XML_ELEMENT_REPEATED({ field: path }, { field: path });
  return toList(nodes, shape.kind === 'list' ? shape.item : shape, path);
}

/** What JSON would have given for the same data. */
export function toValue(node: Node, shape: Shape, path = ''): unknown {
  if (Number(hasFields(node)) + Number(node.nil) + Number(!isBlank(node.text)) > 1) {
    throw XmlErrors.XML_CONTENT_INVALID({ element: node.key }, { field: path || undefined });
  }
  if (node.nil) return null;
  if (shape.kind === 'list')
    return toList(wrapsItems(node, shape.item) ? node.children : [node], shape.item, path);
  if (!hasFields(node)) return toScalar(node.text, shape);
  return toObject(node, shape.kind === 'object' ? shape : ANY_OBJECT, path);
}

import { fromText } from '#http';
import { itemNameOf } from '../names.js';
import { XmlErrors } from '../xml.errors.js';
import { isBlank, type Node } from './node.js';
import { fieldAttributes, isFromResponse, isPage, isReadOnly } from './sent-back.js';
import { ANY_OBJECT, UNKNOWN, type ObjectShape, type Shape } from './shape.js';

/** Where in the body a node is. */
interface Place {
  readonly path: string;
  /** What responses have here. `undefined` keeps the fields that only responses have. */
  readonly response: Shape | undefined;
  /** Whether it is inside a resource that was copied from a response. */
  readonly isSentBack: boolean;
}

const SCALARS: readonly Shape['kind'][] = ['text', 'number', 'boolean', 'date'];

function inside(place: Place, key: string | number): Place {
  const path = place.path ? `${place.path}.${key}` : String(key);
  const { response } = place;
  if (typeof key === 'number')
    return { ...place, path, response: response?.kind === 'list' ? response.item : response };
  const field = response?.kind === 'object' ? response.fields().get(key) : undefined;
  return { ...place, path, response: response && (field ?? UNKNOWN) };
}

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

function subtypeOf({ children, attributes }: Node, shape: ObjectShape): ObjectShape {
  const { subtypes } = shape;
  const field = subtypes && [...children, ...attributes].find(({ key }) => key === subtypes.key);
  return field ? { ...subtypes.shapeFor(field.text), subtypes } : shape;
}

function toObject(node: Node, shape: ObjectShape, outer: Place): Record<string, unknown> {
  const place = isFromResponse(node) ? { ...outer, isSentBack: true } : outer;
  const groups = new Map<string, Node[]>();
  const add = (each: Node): unknown => groups.get(each.key)?.push(each) ?? groups.set(each.key, [each]);
  node.children.forEach(add);
  for (const attribute of fieldAttributes(node, shape, place.path === '')) {
    if (groups.get(attribute.key)?.[0]?.text !== attribute.text) add(attribute);
  }
  const { isSentBack, response } = place;
  const entries = [...groups]
    .filter(([key]) => !(isSentBack && response && isReadOnly(key, shape, response)))
    .map(([key, nodes]) => [
      key,
      toField(nodes, shape.fields().get(key) ?? shape.rest ?? UNKNOWN, inside(place, key)),
    ]);
  return Object.fromEntries(entries) as Record<string, unknown>;
}

function toList(nodes: readonly Node[], item: Shape, place: Place): unknown[] {
  return nodes.map((node, index) => valueAt(node, item, inside(place, index)));
}

/** A repeated element is a list, so no value is dropped. Where one plain value is expected, it is refused. */
function toField(nodes: readonly Node[], shape: Shape, place: Place): unknown {
  if (nodes.length === 1 && nodes[0]) return valueAt(nodes[0], shape, place);
  const field = place.path;
  if (SCALARS.includes(shape.kind)) throw XmlErrors.XML_ELEMENT_REPEATED({ field }, { field });
  return toList(nodes, shape.kind === 'list' ? shape.item : shape, place);
}

function valueAt(node: Node, shape: Shape, place: Place): unknown {
  if (Number(hasFields(node)) + Number(node.nil) + Number(!isBlank(node.text)) > 1) {
    throw XmlErrors.XML_CONTENT_INVALID({ element: node.key }, { field: place.path || undefined });
  }
  if (node.nil) return null;
  if (shape.kind === 'list') {
    const isWrapper = (place.path === '' && isPage(node)) || wrapsItems(node, shape.item);
    return toList(isWrapper ? node.children : [node], shape.item, place);
  }
  if (!hasFields(node)) return toScalar(node.text, shape);
  return toObject(node, shape.kind === 'object' ? subtypeOf(node, shape) : ANY_OBJECT, place);
}

/** What JSON would have given for the same data. Given `response`, it leaves out read-only fields that were sent back. */
export function toValue(root: Node, shape: Shape, response?: Shape): unknown {
  return valueAt(root, shape, { path: '', response, isSentBack: false });
}

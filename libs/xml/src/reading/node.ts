import { unescapeForbidden } from '../characters.js';
import { ANY_KEY } from '../names.js';
import type { XmlElement } from './read-xml.js';

/** An element or an attribute as data: without namespaces, and with the format's own attributes applied. */
export interface Node {
  readonly key: string;
  readonly text: string;
  readonly nil: boolean;
  readonly attributes: readonly Node[];
  readonly children: readonly Node[];
}

const NONE: readonly Node[] = [];
const ABOUT_THE_DOCUMENT = /^(?:xmlns$|xmlns:|xml:|xsi:)/;

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);
const isTrue = (text: string): boolean => text === 'true' || text === '1';

export function isBlank(text: string): boolean {
  return /^[ \t\n\r]*$/.test(text);
}

export function toNode(element: XmlElement): Node {
  const tag = localName(element.name);
  const children = element.children.length > 0 ? element.children.map(toNode) : NONE;
  const attributes: Node[] = [];
  let [key, nil, escaped] = [tag, false, false];
  for (const [name, text] of Object.entries(element.attributes)) {
    if (name === 'name' && tag === ANY_KEY) key = text;
    else if (name === 'escaped') escaped = isTrue(text);
    else if (localName(name) === 'nil') nil = isTrue(text);
    else if (!ABOUT_THE_DOCUMENT.test(name)) {
      attributes.push({ key: localName(name), text, nil: false, attributes: NONE, children: NONE });
    }
  }
  if (!escaped) return { key, text: element.text, nil, attributes, children };
  return { key: unescapeForbidden(key), text: unescapeForbidden(element.text), nil, attributes, children };
}

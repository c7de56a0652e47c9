import { escapeForbidden, FORBIDDEN_CHARACTER } from '../characters.js';
import { ANY_KEY, isXmlName } from '../names.js';

export type Scalar = string | number | boolean;
export type Attributes = Readonly<Record<string, Scalar | undefined>>;

const NAMED: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

// A parser turns CR into LF, and any white space in an attribute into a space, unless it is a reference.
const IN_TEXT = /[&<>\r]/g;
const IN_ATTRIBUTE = /[&<>"\t\n\r]/g;

const reference = (character: string): string => NAMED[character] ?? `&#${character.charCodeAt(0)};`;

export function isScalar(value: unknown): value is Scalar {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}

/** An attribute has no way to hold the other characters, so its value must pass this. */
export function fitsAttribute(value: unknown): value is Scalar {
  return isScalar(value) && !FORBIDDEN_CHARACTER.test(String(value));
}

function tag(key: string, attributes: Attributes, markup: string, escaped: boolean): string {
  const name = isXmlName(key) ? key : ANY_KEY;
  const all =
    name === key && !escaped
      ? attributes
      : { name: name === key ? undefined : key, escaped: escaped || undefined, ...attributes };
  let start = `<${name}`;
  for (const [attribute, value] of Object.entries(all)) {
    if (value !== undefined) start += ` ${attribute}="${String(value).replace(IN_ATTRIBUTE, reference)}"`;
  }
  return markup ? `${start}>${markup}</${name}>` : `${start}/>`;
}

/** An element around finished markup. */
export function element(key: string, attributes: Attributes, markup = ''): string {
  const escaped = FORBIDDEN_CHARACTER.test(key);
  return tag(escaped ? escapeForbidden(key) : key, attributes, markup, escaped);
}

export function textElement(key: string, value: Scalar): string {
  const text = String(value);
  if (!FORBIDDEN_CHARACTER.test(text) && !FORBIDDEN_CHARACTER.test(key)) {
    return tag(key, {}, text.replace(IN_TEXT, reference), false);
  }
  return tag(escapeForbidden(key), {}, escapeForbidden(text).replace(IN_TEXT, reference), true);
}

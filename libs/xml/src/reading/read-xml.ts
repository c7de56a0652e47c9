import { BodyErrors } from '#http';
import { XmlErrors } from '../xml.errors.js';

export interface XmlElement {
  /** As written, with its prefix. */
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: XmlElement[];
  /** All of its own text and CDATA, joined. */
  text: string;
}

// A template or a copy and paste often leaves a blank line first. Swapping keeps the line numbers after it.
const LATE_DECLARATION = /^([ \t\r\n]+)(<\?xml\s[^>]*>)/;

// Loaded with the first XML body, so that other apps never pay for it.
let saxes: Promise<typeof import('saxes')> | undefined;

/** Reads XML 1.0 in one pass, and stops at the first fault. */
export async function readXml(source: string, maxDepth: number): Promise<XmlElement> {
  const { SaxesParser } = await (saxes ??= import('saxes'));
  const parser = new SaxesParser({ xmlns: false, defaultXMLVersion: '1.0', forceXMLVersion: true });
  const document: XmlElement = { name: '', attributes: {}, children: [], text: '' };
  const ancestors: XmlElement[] = [];
  let current = document;
  let closedName = '';
  const addText = (text: string): void => void (current.text += text);

  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('opentag', ({ name, attributes }) => {
    if (ancestors.push(current) > maxDepth) throw BodyErrors.PAYLOAD_TOO_DEEP({ limit: maxDepth });
    const element: XmlElement = { name, attributes, children: [], text: '' };
    current.children.push(element);
    current = element;
  });
  parser.on('closetag', () => {
    closedName = current.name;
    current = ancestors.pop() ?? document;
  });
  parser.on('doctype', () => {
    throw XmlErrors.XML_DTD_NOT_ALLOWED();
  });
  parser.on('error', ({ message }) => {
    const problem = message
      .replace(/^\d+:\d+: |\.$/g, '')
      .replace('unexpected close tag', `expected </${closedName}>`);
    throw XmlErrors.MALFORMED_XML({ line: parser.line, column: Math.max(parser.column, 1), problem });
  });
  parser.write(source.replace(LATE_DECLARATION, '$2$1')).close();
  return document.children[0] as XmlElement;
}

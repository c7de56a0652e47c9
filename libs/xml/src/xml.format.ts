import { toJson } from '#core';
import { WHOLE_DOCUMENT, type BodyFormat, type Document, type Exchange, type ReceivedBody } from '#http';
import { RESPONSE } from './names.js';
import { decodeXml } from './reading/decode.js';
import { toNode } from './reading/node.js';
import { readXml } from './reading/read-xml.js';
import { withoutDebug } from './reading/sent-back.js';
import type { Shape } from './reading/shape.js';
import { toValue } from './reading/to-value.js';
import { DocumentWriter } from './writing/document-writer.js';
import { element, textElement } from './writing/markup.js';
import type { XmlRoute } from './xml-route.js';
import { XmlErrors } from './xml.errors.js';

export const XML_MEDIA_TYPES = ['application/xml', 'text/xml'];

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
const XSI = ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';

/** Going through JSON gives both formats the same fields and values, whatever `toJSON` or a Date does. */
const jsonForm = (document: Document): Document => JSON.parse(toJson(document)) as Document;

/** The XML of one route. */
export class XmlFormat implements BodyFormat {
  readonly mediaTypes = XML_MEDIA_TYPES;

  constructor(
    private readonly xml: XmlRoute,
    /** The fields that responses give this resource. `undefined` if the app keeps unknown fields. */
    private readonly response: Shape | undefined,
  ) {}

  serialize(document: Document, exchange: Exchange): string {
    const shown = jsonForm(document);
    const whole = 'errors' in shown ? undefined : exchange.recall<() => Document>(WHOLE_DOCUMENT)?.();
    const root = new DocumentWriter(this.xml, exchange).write(shown, whole ? jsonForm(whole) : shown);
    return DECLARATION + (root.includes(' xsi:nil="') ? root.replace(/^<[^ />]+/, `$&${XSI}`) : root);
  }

  addDebug(body: string, debug: Readonly<Record<string, string>>): string {
    const block = element(
      'debug',
      {},
      Object.entries(debug)
        .map(([key, text]) => textElement(key, text))
        .join(''),
    );
    const root = body.slice(DECLARATION.length);
    if (/^<([^ />]+)/.exec(root)?.[1] !== RESPONSE) return DECLARATION + element(RESPONSE, {}, root + block);
    const end = `</${RESPONSE}>`;
    return (
      (body.endsWith(end) ? body.slice(0, -end.length) : `${body.slice(0, -'/>'.length)}>`) + block + end
    );
  }

  async parse({ bytes, charset }: ReceivedBody, { settings }: Exchange): Promise<unknown> {
    const document = toNode(await readXml(decodeXml(bytes, charset), settings.limits.bodyDepth));
    const expected = this.xml.request;
    const root = withoutDebug(document, expected);
    if (root.key !== expected) throw XmlErrors.XML_ROOT_INVALID({ expected, found: root.key });
    return toValue(root, this.xml.body, this.response);
  }
}

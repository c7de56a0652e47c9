import { getSchemaPath } from '@nestjs/swagger';
import type { OperationDocs, Route, Schema } from '#http';
import type { XmlRoute } from '../xml-route.js';
import { XmlErrors } from '../xml.errors.js';
import { XML_MEDIA_TYPES } from '../xml.format.js';
import { documentSchema } from './document-schema.js';
import { SchemaResolver } from './schema-resolver.js';

const description = 'With `X-Grd-Debug: true`, this sits in `<response>`, followed by `<debug>`.';

const ERRORS: Schema = {
  type: 'array',
  description,
  items: { allOf: [{ $ref: getSchemaPath('GuardiaErrorItem') }], xml: { name: 'error' } },
  xml: { name: 'errors', wrapped: true },
};

export function describeXml(docs: OperationDocs, xml: XmlRoute, route: Route): void {
  const offer = (body: keyof OperationDocs['otherContent'], schema: Schema): void => {
    for (const type of XML_MEDIA_TYPES) docs.otherContent[body][type] = schema;
  };
  offer('error', ERRORS);
  if (docs.successBody) {
    offer('success', {
      ...documentSchema(xml, new SchemaResolver(docs.models).resolve(docs.successBody)),
      description,
    });
  }
  if (!route.takesBody) return;
  // The reader also takes lists the way OpenAPI assumes, as repeated elements, so the DTO's own schema is true.
  offer('request', { xml: { name: xml.request, ...(xml.body.kind === 'list' && { wrapped: true }) } });
  docs.errors.push(
    XmlErrors.MALFORMED_XML,
    XmlErrors.XML_DTD_NOT_ALLOWED,
    XmlErrors.XML_ROOT_INVALID,
    XmlErrors.XML_CONTENT_INVALID,
  );
}

import type { RouteFeature } from '#http';
import { describeXml } from './openapi/describe-xml.js';
import { xmlRoute } from './xml-route.js';
import { XML, type XmlDeclaration } from './xml.decorator.js';
import { XmlFormat } from './xml.format.js';

export function xmlFeature(): RouteFeature {
  return {
    plan(route) {
      const declared = route.metadata<XmlDeclaration>(XML);
      if (!declared) return undefined;
      const xml = xmlRoute(route, declared);
      return {
        formats: [new XmlFormat(xml, route.bodyType)],
        describe: (docs) => describeXml(docs, xml, route),
      };
    },
  };
}

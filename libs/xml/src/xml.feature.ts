import type { Type } from '@nestjs/common';
import { DATA_TYPE, type HttpOptions, type Route, type RouteFeature } from '#http';
import { describeXml } from './openapi/describe-xml.js';
import { classShape } from './reading/shape-of.js';
import { xmlRoute } from './xml-route.js';
import { XML, type XmlDeclaration } from './xml.decorator.js';
import { XmlFormat } from './xml.format.js';

export function xmlFeature({ validation }: HttpOptions): RouteFeature {
  const keepsUnknownFields = typeof validation === 'object' && validation.unknownProperties === 'keep';
  const responseTypes = new Map<Type, Map<string, Type[]>>();

  /** The classes that a controller returns under one element name. The list grows until all routes are planned. */
  function addResponseType(route: Route, name: string): readonly Type[] {
    const byName = responseTypes.get(route.controller) ?? new Map<string, Type[]>();
    const types = byName.get(name) ?? [];
    responseTypes.set(route.controller, byName.set(name, types));
    types.push(...[route.metadata<Type | Type[]>(DATA_TYPE) ?? []].flat());
    return types;
  }

  return {
    plan(route) {
      const declared = route.metadata<XmlDeclaration>(XML);
      if (!declared) return undefined;
      const xml = xmlRoute(route, declared);
      const response = classShape(addResponseType(route, xml.name));
      return {
        formats: [new XmlFormat(xml, keepsUnknownFields ? undefined : response)],
        describe: (docs) => describeXml(docs, xml, route),
      };
    },
  };
}

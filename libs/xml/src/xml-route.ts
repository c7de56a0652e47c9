import { SetupError } from '#core';
import { inputTypeOf, routeArguments, type Route } from '#http';
import { isXmlName, pluralOf } from './names.js';
import { schemaShape } from './reading/schema-shape.js';
import { shapeOf } from './reading/shape-of.js';
import type { Shape } from './reading/shape.js';
import type { XmlDeclaration } from './xml.decorator.js';

/** A route's `@Xml`, checked and with its defaults. */
export interface XmlRoute extends XmlDeclaration {
  readonly plural: string;
  readonly request: string;
  /** What the handler's `@Body()` expects. */
  readonly body: Shape;
}

function bodyShape({ controller, methodName, bodyType }: Route): Shape {
  const body = routeArguments(controller, methodName).find(({ kind, name }) => kind === 'body' && !name);
  const type = inputTypeOf(body?.schema);
  return type ? schemaShape(type) : shapeOf(bodyType);
}

export function xmlRoute(route: Route, declared: XmlDeclaration): XmlRoute {
  const checked = (name: unknown): string => {
    if (typeof name === 'string' && isXmlName(name)) return name;
    throw new SetupError(
      route.name,
      `@Xml has the element name ${JSON.stringify(name)}.`,
      "Start it with a letter, followed by letters, digits, _, - or ., as in @Xml('ledger').",
    );
  };
  const name = checked(declared.name);
  const plural = checked(declared.plural ?? pluralOf(name));
  const body = bodyShape(route);
  const request = checked(declared.request ?? (body.kind === 'list' ? plural : name));
  return { ...declared, plural, request, body };
}

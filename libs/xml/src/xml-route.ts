import { SetupError } from '#core';
import type { Route } from '#http';
import { isXmlName, pluralOf } from './names.js';
import type { XmlDeclaration } from './xml.decorator.js';

/** A route's `@Xml`, checked and with its defaults. */
export interface XmlRoute extends XmlDeclaration {
  readonly plural: string;
  readonly request: string;
}

export function xmlRoute(route: Route, declared: XmlDeclaration): XmlRoute {
  const checked = (name: unknown): string => {
    if (typeof name === 'string' && isXmlName(name)) return name;
    throw new SetupError(
      route.name,
      `@Xml has the element name ${JSON.stringify(name)}.`,
      "Start it with a letter, and go on with letters, digits, _, - or ., as in @Xml('ledger').",
    );
  };
  const name = checked(declared.name);
  const plural = checked(declared.plural ?? pluralOf(name));
  const request = checked(declared.request ?? (route.bodyType === Array ? plural : name));
  return { ...declared, plural, request };
}

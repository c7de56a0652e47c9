import { guardiaDecorator } from '#http';

export const XML = 'nestjs-guardia:xml';

export interface XmlOptions {
  /** The element of a list. Default: the name with an English plural ending. */
  readonly plural?: string;
  /** The root element of a request's body. Default: the name. */
  readonly request?: string;
  /** The fields that a list shows of each resource. Default: all that the handler gives. */
  readonly shortForm?: readonly string[];
  /**
   * The path of a resource or a reference, given its JSON form and its name. Default, also for `undefined`: the
   * route's path up to the name's plural, then the id.
   */
  uri?(resource: Readonly<Record<string, unknown>>, name: string): string | undefined;
}

export interface XmlDeclaration extends XmlOptions {
  readonly name: string;
}

/**
 * Lets a controller or a route speak XML besides JSON, chosen by `Accept` and `Content-Type`.
 *
 * @param name The element of one resource, in the singular. `response` makes each property of the handler's value a
 * document of its own.
 */
export function Xml(name: string, options: XmlOptions = {}): MethodDecorator & ClassDecorator {
  return guardiaDecorator(XML, { ...options, name } satisfies XmlDeclaration);
}

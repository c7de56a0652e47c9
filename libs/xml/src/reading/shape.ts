/** What a DTO expects at one place. XML has only text, so this decides what the text becomes. */
export type Shape =
  | { readonly kind: 'text' | 'number' | 'boolean' | 'date' | 'unknown' }
  | { readonly kind: 'list'; readonly item: Shape }
  | ObjectShape;

export interface ObjectShape {
  readonly kind: 'object';
  /** A function, since a DTO may hold itself. */
  fields(): ReadonlyMap<string, Shape>;
  /** The shape of keys that are not declared. */
  readonly rest?: Shape;
  /** The field whose text picks a subtype, and the shape that each text picks. */
  readonly subtypes?: { readonly key: string; shapeFor(text: string): ObjectShape };
}

export const UNKNOWN: Shape = { kind: 'unknown' };

const NO_FIELDS = new Map<string, Shape>();

export const ANY_OBJECT: ObjectShape = { kind: 'object', fields: () => NO_FIELDS };

type SnakeCase<Name extends string, Done extends string = ''> = Name extends `${infer First}${infer Rest}`
  ? SnakeCase<Rest, `${Done}${First extends Lowercase<First> ? First : `_${Lowercase<First>}`}`>
  : Done;

type Member<Value> = Value extends readonly (infer Item)[] ? Item : Value;

type PathsBelow<Value, Depth extends unknown[]> = Value extends Date | Uint8Array
  ? never
  : Value extends object
    ? [keyof Value] extends [never]
      ? string
      : Paths<Value, [...Depth, unknown]>
    : never;

type PathsFrom<Name extends string, Value, Depth extends unknown[]> = unknown extends Value
  ? Name | `${Name}.${string}`
  : NonNullable<Value> extends (...args: never[]) => unknown
    ? never
    : Name | `${Name}.${PathsBelow<Member<Awaited<NonNullable<Value>>>, Depth>}`;

type Paths<Item, Depth extends unknown[]> = Depth['length'] extends 4
  ? never
  : string extends keyof Item
    ? string
    : { [Key in keyof Item & string]: PathsFrom<Key, Item[Key], Depth> }[keyof Item & string];

type SnakeNames<Item> = {
  [Key in keyof Item & string]: Key extends Paths<Item, [1, 2, 3]> ? SnakeCase<Key> : never;
};

/**
 * A property of the item, or a path of up to four through its relations, embedded objects and JSON. One of its own
 * properties may also be in snake_case. With no item type, it is any text.
 */
export type FieldPath<Item> = unknown extends Item
  ? string
  : Paths<Item, []> | SnakeNames<Item>[keyof Item & string];

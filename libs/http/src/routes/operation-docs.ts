import type { Type } from '@nestjs/common';
import type { DeclaredError } from '#core';

/** An OpenAPI 3.0 schema, or a reference to one. */
export type Schema = Readonly<Record<string, unknown>>;

export interface HeaderDocs {
  readonly description: string;
  readonly schema: Schema;
  readonly required?: boolean;
}

export interface ParameterDocs extends HeaderDocs {
  readonly name: string;
  readonly in: 'query' | 'header';
  readonly style?: string;
  readonly explode?: boolean;
}

/** One operation's OpenAPI, as plain data that each step of the route adds to. */
export interface OperationDocs {
  readonly parameters: ParameterDocs[];
  readonly errors: DeclaredError[];
  readonly successHeaders: Record<string, HeaderDocs>;
  /** Headers that errors may carry too. */
  readonly errorHeaders: Record<string, HeaderDocs>;
  /** The JSON body of a success. It starts as the envelope around the type that the route declares. */
  successBody: Schema | undefined;
  /** Bodies in other media types, by media type. A request has one schema for all, which these add keywords to. */
  readonly otherContent: Record<'request' | 'success' | 'error', Record<string, Schema>>;
  /** The classes that `schemaOf` has referred to. */
  readonly models: ReadonlySet<Type>;
  /** A reference to a class, which is added to the document's schemas. */
  schemaOf(type: Type): Schema;
}

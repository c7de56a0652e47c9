export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export interface SchemaResult {
  readonly value?: unknown;
  readonly issues?: readonly SchemaIssue[] | undefined;
}

/** What this library uses of https://standardschema.dev. Nest 11 has no such type. */
export interface StandardSchema {
  readonly '~standard': {
    validate(value: unknown): SchemaResult | Promise<SchemaResult>;
    readonly jsonSchema?: { input(options: { target: string; libraryOptions?: object }): object };
  };
}

export function isStandardSchema(schema: unknown): schema is StandardSchema {
  return typeof (schema as Partial<StandardSchema> | undefined)?.['~standard']?.validate === 'function';
}

export function issuePath({ path = [] }: SchemaIssue): string[] {
  return Array.from(path, (segment) => String(typeof segment === 'object' ? segment.key : segment));
}

export interface GuardiaRepositoryOptions {
  /** The error for an id that is unknown, discarded or another tenant's. Default: 404 `ENTITY_NOT_FOUND`. */
  readonly notFound?: (id: string) => Error;
  /** The errors for your unique constraints, by a property that one covers or by its name. Default: 409 `VALUE_ALREADY_IN_USE`. */
  readonly conflicts?: Readonly<Record<string, () => Error>>;
  /** `false` records no earlier versions, and needs no `EntityHistory`. Default: `true`. */
  readonly history?: boolean;
}

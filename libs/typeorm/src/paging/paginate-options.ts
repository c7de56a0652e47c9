import type { ObjectLiteral, Repository, SelectQueryBuilder } from 'typeorm';

/** The rows of a list: a whole table, or those that a query builder selects. */
export type ListSource<Entity extends ObjectLiteral> = Repository<Entity> | SelectQueryBuilder<Entity>;

type Inner<Value> = Value extends readonly (infer Item)[] ? Item : Value;

type PathsBelow<Value, Depth extends unknown[]> = Value extends Date | Uint8Array
  ? never
  : Value extends object
    ? ColumnPath<Value, [...Depth, unknown]>
    : never;

/** A property of the entity, or one reached through its embedded objects and relations: `ledger.name`. */
export type ColumnPath<Entity, Depth extends unknown[] = []> = Depth['length'] extends 4
  ? never
  : {
      [Key in keyof Entity & string]: Entity[Key] extends (...args: never[]) => unknown
        ? never
        : Key | `${Key}.${PathsBelow<Inner<Awaited<NonNullable<Entity[Key]>>>, Depth>}`;
    }[keyof Entity & string];

/** A field in the query builder's own terms. */
export interface FieldSql {
  /** A column of any alias (`l.name`), or an expression that gives the same value for a row each time. */
  readonly sql: string;
  /** `false` promises that it is never NULL, which saves a query where the values end. */
  readonly nullable?: boolean;
}

/** What `paginate` and `iterate` cannot learn from the entity. */
export interface PaginateOptions<Entity> {
  /** Fields whose names are neither a property path nor a column name. */
  readonly fields?: Readonly<Record<string, ColumnPath<Entity> | FieldSql>>;
  /** The fields that break ties: unique together and never NULL. The default is the primary key, which a view lacks. */
  readonly key?: readonly string[];
  /** Aliases of joined tables or subqueries that match at most one row, where their condition does not show it. */
  readonly toOneJoins?: readonly string[];
  /**
   * Relations of which a filter, a search or an order may read every row, whatever the builder's joins and conditions
   * leave out. It suits a join that only picks the list's rows, such as a check of membership. The relations below one
   * keep their limits.
   */
  readonly wholeRelations?: readonly ColumnPath<Entity>[];
  /**
   * Reads only the columns that the request's `fields` name. Nothing on the way to the response may depend on another
   * column: no getter, listener, serializer or code in the handler.
   */
  readonly readOnlySelected?: boolean;
  /** `false` silences the warning about an order that no index serves. */
  readonly indexAdvice?: boolean;
}

/** The same options, for any entity. */
export interface PlanOptions extends Omit<PaginateOptions<unknown>, 'fields' | 'wholeRelations'> {
  readonly wholeRelations?: readonly string[];
  readonly fields?: Readonly<Record<string, string | FieldSql>>;
}

/** How a filterable field's literals are read. A list of values is an enum. */
export type FieldType =
  'string' | 'number' | 'bigint' | 'decimal' | 'boolean' | 'timestamp' | 'date' | 'uuid' | readonly string[];

/**
 * A literal, checked against its field's type. Only `number` and `boolean` fields give those JavaScript types. The
 * rest are text, so that no precision is lost: `bigint` and `decimal` as plain digits, `uuid` dashed in lower case,
 * `date` as `2026-01-31`, `timestamp` in UTC as `2026-01-31T08:30:00Z` with up to six decimals.
 */
export type FilterValue = string | number | boolean;

/** A comparison of the filter language. */
export type FilterOperator =
  '=' | '!=' | 'IN' | '<' | '<=' | '>' | '>=' | 'BETWEEN' | 'BEGINSWITH' | 'ENDSWITH' | 'CONTAINS' | 'LIKE';

export interface FieldCondition {
  readonly field: string;
  readonly type: FieldType;
}

/** A piece of a text pattern: literal text, any one character, or any run of characters. */
export type PatternPart = { readonly text: string } | 'one' | 'any';

/** What a condition says about a to-many relation or an array. It changes nothing for a field with one value. */
interface OnMembers {
  /**
   * `any`: the condition holds if it holds for some member, whichever members the conditions beside it speak of.
   * `NONE c` arrives as `not(any c)`, and `ALL c` as `not(any not(c))`.
   *
   * `same`: a `not` that was written as an operator (`tags.name != a`). It speaks of the child that the comparisons
   * joined to it by AND speak of. Any other `not` says that no child matches.
   */
  readonly member?: 'any' | 'same';
  /** `own`: the condition shares no child with those beside it. A route's default filter has it. */
  readonly scope?: 'own';
}

/**
 * A condition on rows. Logic has two values: a comparison with a NULL field is false, so its `not` is true.
 * `a != 1` arrives as `not(a = 1)`, and `BETWEEN` as two comparisons. Text matches by case unless `ignoreCase`.
 */
export type Filter = OnMembers &
  (
    | { readonly kind: 'and' | 'or'; readonly operands: readonly Filter[] }
    | { readonly kind: 'not'; readonly operand: Filter }
    | (FieldCondition & { readonly kind: 'null' })
    | (FieldCondition & {
        readonly kind: 'compare';
        readonly operator: '=' | '<' | '<=' | '>' | '>=';
        readonly value: FilterValue;
        /** Where whole days are compared: the date that starts at `value` in the route's time zone. */
        readonly day?: string;
        readonly ignoreCase?: boolean;
      })
    | (FieldCondition & {
        readonly kind: 'in';
        readonly values: readonly FilterValue[];
        readonly ignoreCase?: boolean;
      })
    | (FieldCondition & {
        readonly kind: 'match';
        readonly pattern: readonly PatternPart[];
        readonly ignoreCase?: boolean;
      })
  );

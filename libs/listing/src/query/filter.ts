/** How a filterable field's literals are read. A list of values is an enum. */
export type FieldType =
  'string' | 'number' | 'bigint' | 'decimal' | 'boolean' | 'timestamp' | 'date' | 'uuid' | readonly string[];

/**
 * A literal, checked against its field's type. Only `number` and `boolean` fields give those JavaScript types. The
 * rest are text, so that no precision is lost: `bigint` and `decimal` as plain digits, `uuid` dashed in lower case,
 * `date` as `2026-01-31`, `timestamp` in UTC as `2026-01-31T08:30:00Z` with up to six decimals.
 */
export type FilterValue = string | number | boolean;

export interface FieldCondition {
  readonly field: string;
  readonly type: FieldType;
}

/** A piece of a text pattern: literal text, any one character, or any run of characters. */
export type PatternPart = { readonly text: string } | 'one' | 'any';

/**
 * A condition on rows. Logic has two values: a comparison with a NULL field is false, so its `not` is true.
 * `a != 1` arrives as `not(a = 1)`, and `BETWEEN` as two comparisons. Text matches by case unless `ignoreCase`.
 */
export type Filter =
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Filter[] }
  | { readonly kind: 'not'; readonly operand: Filter }
  | (FieldCondition & { readonly kind: 'null' })
  | (FieldCondition & {
      readonly kind: 'compare';
      readonly operator: '=' | '<' | '<=' | '>' | '>=';
      readonly value: FilterValue;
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
    });

import type { SqlField } from '../../dialects/sql-field.js';
import type { Term } from '../keyset/terms.js';
import { withColumnNames, type Builder } from '../internals/builder-internals.js';
import { clausesOf } from '../internals/expression-map.js';
import { declaresAlias, readsAlias } from '../source/mentions.js';
import { refusal } from '../source/open-source.js';

const CHANGING =
  /\b(rand|random|now|uuid|gen_random_uuid|clock_timestamp|sysdate|curdate)\s*\(|\bcurrent_(date|time|timestamp)\b/i;

export function checkSortable(builder: Builder, field: SqlField, many: readonly string[]): void {
  const refuse = (problem: string, fix: string): never => {
    throw refusal(builder, `"${field.name}" cannot be sorted exactly: ${problem}`, fix);
  };
  const alias = many.find((each) => readsAlias(field.sql, each) && !declaresAlias(field.sql, each));
  if (alias) {
    refuse(
      `the join "${alias}" can return several values for one row.`,
      `Sort by a subquery that returns one, or list the alias in toOneJoins if it matches at most one row.`,
    );
  }
  if (field.kind === 'unordered')
    refuse(`${field.type} has no order.`, 'Sort by an expression on a part of it.');
  if (field.kind !== 'unknown') return;
  if (/\bOVER\s*\(/i.test(field.sql) && !/\bSELECT\b/i.test(field.sql)) {
    refuse(
      'a window function returns different values on each page.',
      'Move it into a view or a joined subquery.',
    );
  }
  if (!field.column && CHANGING.test(field.sql)) {
    refuse('its value changes between pages.', 'Sort by the stored value that it is computed from.');
  }
}

/** A grouped query is a list of entities only if each group is one entity. */
export function checkGrouping(builder: Builder, terms: readonly Term[], many: readonly string[]): void {
  const { groupBys, havings } = clausesOf(builder);
  if (groupBys.length === 0 && havings.length === 0) return;
  const groups = groupBys
    .flatMap((each) => each.split(','))
    .map((each) => withColumnNames(builder, each.trim()));
  const byKey = terms.every(({ identifies, field }) => !identifies || groups.includes(field.sql));
  if (byKey && !groups.some((group) => many.some((alias) => readsAlias(group, alias)))) return;
  throw refusal(
    builder,
    'a group of the query builder is not one entity.',
    'Group by the primary key and by no to-many column, or declare a @ViewEntity.',
  );
}

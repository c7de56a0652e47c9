import { familyOf } from '../../entities/database-family.js';
import { clausesOf, type Builder } from '../internals/expression-map.js';
import type { ChildTable } from './child-tables.js';

const COLUMN = /"([^"]+)"\."[^"]+"(?![.([])/g;

/** The table's condition, with each column of its parents inside an expression that equals no other. */
function withOwnKeys(builder: Builder, { on, names }: ChildTable): string {
  if (/\bSELECT\b/i.test(on)) return on;
  const isParent = (alias: string): boolean =>
    !names.includes(alias) && clausesOf(builder).aliases.some(({ name }) => name === alias);
  return on.replace(COLUMN, (column, alias: string) =>
    isParent(alias) ? `CASE WHEN (SELECT TRUE) THEN ${column} END` : column,
  );
}

/**
 * A subquery that adds little to the planner's work, and from which it cannot start. `exists` writes it with a condition
 * that ties the table to its parent.
 */
export function sparePlanner(builder: Builder, table: ChildTable, exists: (on: string) => string): string {
  switch (familyOf(builder.connection)) {
    // It weighs every order of the joined tables, and makes no join of what is inside CASE.
    case 'mysql':
      return `CASE WHEN ${exists(table.on)} THEN 1 ELSE 0 END = 1`;
    // It would try to join all children of one key to each other. Inside CASE, a subquery would run for every row.
    case 'postgres':
      return exists(withOwnKeys(builder, table));
    default:
      return exists(table.on);
  }
}

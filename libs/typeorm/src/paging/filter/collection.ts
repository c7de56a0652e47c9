import { hasBareName, readsAlias } from '../source/mentions.js';
import type { ChildTable } from './child-tables.js';

/** The children of a to-many relation, or the members of an array. */
export interface Collection {
  readonly alias: string;
  /** Whether some child meets the condition. `entered` has the aliases of the subqueries around this one. */
  exists(condition: string, entered: readonly string[]): string;
}

// With EXISTS, MySQL makes a semi-join that forgets which row the array belongs to, and finds nothing.
export const arrayCollection = (alias: string, table: string): Collection => ({
  alias,
  exists: (condition) => `(SELECT COUNT(*) FROM ${table} WHERE ${condition}) > 0`,
});

const isReadBy = (sql: string, { alias, columnNames }: ChildTable): boolean =>
  readsAlias(sql, alias) || (columnNames.length > 0 && hasBareName(sql, columnNames));

/**
 * The subquery has the aliases of the builder, and hides the outer tables of the same names. So it can repeat the
 * builder's own conditions, and a filter finds no child that those leave out. `where` is empty for a table that the
 * builder did not join itself.
 */
export function joinCollection(root: ChildTable, tables: readonly ChildTable[], where: string): Collection {
  const { alias } = root;
  const isBelow = ({ path }: ChildTable): boolean => path.includes(alias);
  const narrowing =
    where && tables.some((each) => isBelow(each) && isReadBy(where, each)) ? [`(${where})`] : [];
  return {
    alias,
    exists(condition, entered) {
      const joins: string[] = [];
      let needs = '';
      for (const other of tables.toReversed()) {
        if (other === root || other.path.every((each) => entered.includes(each))) continue;
        const isNeeded =
          (other.path.at(-1) === alias && readsAlias(condition, other.alias)) ||
          (other.inner && isBelow(other)) ||
          readsAlias(needs, other.alias) ||
          (narrowing.length > 0 && isReadBy(where, other));
        if (!isNeeded) continue;
        joins.unshift(` ${other.inner ? 'INNER' : 'LEFT'} JOIN ${other.table} ON ${other.on}`);
        needs += ` ${other.on}`;
      }
      const conditions = [root.on, ...narrowing, condition].join(' AND ');
      return `EXISTS (SELECT 1 FROM ${root.table}${joins.join('')} WHERE ${conditions})`;
    },
  };
}

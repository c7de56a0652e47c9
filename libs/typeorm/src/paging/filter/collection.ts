import { joinsSql, whereOf } from '../internals/builder-internals.js';
import { clausesOf, type Builder } from '../internals/expression-map.js';
import { bareNames, hasBareName, readsAlias } from '../source/mentions.js';
import { refusal } from '../source/open-source.js';
import type { ChildTable } from './child-tables.js';
import { sparePlanner } from './spare-planner.js';

/** The children of a to-many relation, or the members of an array. */
export interface Collection {
  readonly alias: string;
  /** Whether a planner can turn its subquery into a join. */
  readonly canBecomeJoin: boolean;
  /** Whether it is a to-one join, which has a subquery only because its condition reads a to-many join. */
  readonly findsOne?: boolean;
  /** Whether some child meets the condition. `entered` has the aliases of the subqueries around this one. */
  exists(condition: string, entered: readonly string[], sparesPlanner?: boolean): string;
}

// With EXISTS, MySQL makes a semi-join that forgets which row the array belongs to, and finds nothing.
export const arrayCollection = (alias: string, table: string): Collection => ({
  alias,
  canBecomeJoin: false,
  exists: (condition) => `(SELECT COUNT(*) FROM ${table} WHERE ${condition}) > 0`,
});

/** Makes the subqueries of a builder's child tables. */
export class ChildQueries {
  private readonly where: string;
  /** Whether `where` may have a column that no entity declares, and that so could belong to any table. */
  private readonly hasUnknownName: boolean;

  constructor(
    private readonly builder: Builder,
    private readonly tables: readonly ChildTable[],
  ) {
    this.where = tables.some(({ isAdded }) => !isAdded) ? whereOf(builder) : '';
    const isDeclared = (name: string): boolean =>
      clausesOf(builder).aliases.some(
        (alias) =>
          alias.hasMetadata &&
          !tables.some((table) => table.alias === alias.name) &&
          alias.metadata.columns.some(({ databaseName }) => databaseName === name),
      );
    this.hasUnknownName = !bareNames(this.where).every(isDeclared);
  }

  /**
   * The subquery has the aliases of the builder, and hides the outer tables of the same names. So it can repeat the
   * builder's own joins and conditions, and a filter finds no child that those leave out.
   */
  collectionOf(root: ChildTable): Collection {
    const exists: Collection['exists'] = (condition, entered, sparesPlanner) => {
      const { others, parents, needsWhere } = this.tablesWith(root, condition, entered);
      this.checkNesting(others, [...entered, root.alias]);
      const from = others.flatMap(({ join, table }) => (join ? [] : ` CROSS JOIN ${table}`)).join('');
      const joins = joinsSql(
        this.builder,
        others.flatMap(({ join }) => join ?? []),
      );
      const repeated = [...(needsWhere ? [this.where] : []), ...parents.map(({ on }) => on)];
      this.checkBareNames(root.isAdded ? repeated : [...repeated, root.on], [
        ...others,
        ...this.tables.filter(({ alias }) => entered.includes(alias)),
      ]);
      const conditions = [...repeated.map((sql) => `(${sql})`), condition].join(' AND ');
      const write = (on: string): string =>
        `EXISTS (SELECT 1 FROM ${root.table}${from}${joins} WHERE ${on} AND ${conditions})`;
      // MySQL would weigh every order of the repeated tables too, which can take minutes.
      const repeatsJoins = others.some(({ isAdded }) => !isAdded);
      return sparesPlanner || repeatsJoins ? sparePlanner(this.builder, root, write) : write(root.on);
    };
    return { alias: root.alias, canBecomeJoin: true, findsOne: root.findsOne, exists };
  }

  /** The tables that the condition reads, and all that take part in deciding which rows of `root` are admitted. */
  private tablesWith(
    root: ChildTable,
    condition: string,
    entered: readonly string[],
  ): { others: ChildTable[]; parents: ChildTable[]; needsWhere: boolean } {
    const open = this.tables.filter((each) => each !== root && !isWithin(each, entered));
    const here = [...entered, root.alias];
    // A Set's loop also visits what is added meanwhile.
    const taken = new Set([
      root,
      ...open.filter((each) => isWithin(each, here) && readsAlias(condition, each.alias)),
    ]);
    const parents = new Set<ChildTable>();
    let needsWhere = false;
    for (const table of taken) {
      // This subquery has its own row of the table, which must also be one that admits the parent.
      for (const parent of this.tables) {
        if (!entered.includes(parent.alias) || !parent.reads.includes(table.alias)) continue;
        parents.add(parent);
        for (const other of open) if (parent.reads.includes(other.alias)) taken.add(other);
      }
      for (const other of open) if (table.reads.includes(other.alias)) taken.add(other);
      if (table.isAdded) continue;
      const below = open.filter(
        (other) =>
          !other.isAdded && (other.reads.includes(table.alias) || hasBareName(other.on, table.names)),
      );
      for (const other of below) if (other.join?.direction !== 'LEFT') taken.add(other);
      needsWhere ||= this.hasUnknownName || [table, ...below].some((each) => this.isInWhere(each));
      if (needsWhere) for (const other of open) if (this.isInWhere(other)) taken.add(other);
    }
    return { others: open.filter((each) => taken.has(each)), parents: [...parents], needsWhere };
  }

  /** TypeORM 1 moves an inner join into the left join above it. Repeated without that, it would be required. */
  private checkNesting(others: readonly ChildTable[], present: readonly string[]): void {
    const { joinAttributes } = clausesOf(this.builder);
    for (const { alias, join } of others) {
      let above = join;
      while (above?.direction === 'INNER') {
        const { parentAlias } = above;
        above = joinAttributes.find((each) => each.alias.name === parentAlias);
      }
      const name = above?.alias.name;
      if (!name || present.includes(name) || others.some((each) => each.alias === name)) continue;
      const problem = `a condition on the filter's rows reads "${alias}", an inner join below the left join "${name}".`;
      throw refusal(this.builder, problem, 'Make both of them left joins, or both inner joins.');
    }
  }

  /** SQL gives a column with no alias to the innermost table that has it, which may be one that a path has added. */
  private checkBareNames(conditions: readonly string[], others: readonly ChildTable[]): void {
    const columns = others
      .flatMap(({ isAdded, names }) => (isAdded ? names : []))
      .map((name) => name.toLowerCase());
    const name =
      columns.length > 0 &&
      conditions.flatMap(bareNames).find((each) => columns.includes(each.toLowerCase()));
    if (!name) return;
    const problem = `a condition has the column "${name}" with no alias, and so has a table that the filter reads.`;
    throw refusal(this.builder, problem, `Write its alias, as in ${this.builder.alias}.${name}.`);
  }

  private isInWhere({ isAdded, names, join }: ChildTable): boolean {
    return !isAdded && (hasBareName(this.where, names) || (this.hasUnknownName && !join?.metadata));
  }
}

const isWithin = ({ path }: ChildTable, aliases: readonly string[]): boolean =>
  path.every((each) => aliases.includes(each));

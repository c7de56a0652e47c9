import type { EntityMetadata } from 'typeorm';
import type { Column } from '../../dialects/sql-field.js';
import { conjuncts } from '../indexes/conjuncts.js';
import { whereOf, withColumnNames } from '../internals/builder-internals.js';
import { clausesOf, settingsOf, type Alias, type Builder, type Join } from '../internals/expression-map.js';
import { holdsKey, hopsOf, shareHop, type Hop, type Relation } from './hops.js';
import { columnPattern, equalities, isPickedByValue, namesJoin, readsJoin } from './joins.js';
import { hasBareName, hasWord, namePattern, withoutColumnsOf } from './mentions.js';

/** The aliases that a property could mean. A path cannot go through it unless there is one, and it is `certain`. */
export interface Meanings {
  readonly aliases: readonly string[];
  readonly certain?: Join;
}

const oneOfThese = (joins: readonly Join[]): Meanings => ({
  aliases: joins.map(({ alias }) => alias.name),
  certain: joins.length === 1 && joins[0]?.metadata ? joins[0] : undefined,
});

/** The app's own joins, as they were before any path added one. */
export class AppJoins {
  private readonly joins: readonly Join[];
  private readonly aliases: readonly Alias[];

  constructor(private readonly builder: Builder) {
    const { joinAttributes, aliases } = clausesOf(builder);
    this.joins = [...joinAttributes];
    this.aliases = aliases.filter(({ name, type }) => name !== builder.alias && type !== 'other');
  }

  /** What `parent.property` could mean. `relation` is absent for a property that only a mapped join gives. */
  meanings(parent: string, property: string, relation?: Relation): Meanings {
    const ofProperty = this.joins.filter((join) =>
      join.mapToProperty
        ? join.mapToProperty === `${parent}.${property}`
        : join.parentAlias === parent && join.relation?.propertyPath === property,
    );
    // Of several joins that fill one property, TypeORM keeps the last.
    const filling = ofProperty.findLast((join) => this.isLoaded(join));
    if (filling) return oneOfThese([filling]);
    if (!relation) return oneOfThese(ofProperty);
    const joins = this.joins.filter(
      (join) => ofProperty.includes(join) || this.follows(join, parent, relation),
    );
    return joins.length > 0 ? oneOfThese(joins) : { aliases: this.rivals(parent, relation) };
  }

  /** Whether a row can have a foreign key for which the join finds nothing, or finds another row. */
  canDifferFromKey(join: Join, parent: string, relation: Relation): boolean {
    if (!this.follows(join, parent, relation)) return true;
    if (join.direction === 'INNER') return false;
    // TypeORM 1 moves an inner join into the left join above it.
    return (
      Boolean(join.condition) ||
      this.joins.some((each) => each.direction === 'INNER' && this.isBelow(each, join))
    );
  }

  /** Whether TypeORM makes entities of its rows. An expression on one of its columns is not enough. */
  private isLoaded({ alias: { name }, metadata }: Join): boolean {
    const own = [name, ...(metadata?.columns ?? []).map(({ propertyPath }) => `${name}.${propertyPath}`)];
    return clausesOf(this.builder).selects.some(({ selection }) => own.includes(selection));
  }

  /** Whether it joins the relation, by its name or by setting its foreign key equal to the key. */
  private follows(join: Join, parent: string, relation: Relation): boolean {
    if (join.relation)
      return join.parentAlias === parent && join.relation.propertyPath === relation.propertyPath;
    if (relation.isManyToMany || join.metadata?.tablePath !== relation.inverseEntityMetadata.tablePath)
      return false;
    const { name } = join.alias;
    const [from, to, keys = []] = holdsKey(relation)
      ? [parent, name, relation.joinColumns]
      : [name, parent, relation.inverseRelation?.joinColumns];
    const equal = equalities(this.builder, join);
    const isTied = (key: Column): boolean => {
      const columns = [columnPattern(from, key), columnPattern(to, key.referencedColumn as Column)];
      return equal.some((sides) => columns.every((column) => sides.some((side) => column.test(side))));
    };
    return keys.length > 0 && keys.every(isTied);
  }

  /** Where else the builder limits the relation's rows. A new join would find those that are left out there. */
  private rivals(parent: string, relation: Relation): string[] {
    const isRival = (alias: Alias): boolean => {
      const join = this.joins.find((each) => each.alias.name === alias.name);
      if (!join?.relation) return hopsOf(relation).some((hop) => this.mayJoinByHand(alias, join, hop));
      if (!shareHop(join.relation, relation)) return false;
      // The way back from an admitted row has the same links, and only a condition on those can limit it.
      if (alias.name === parent && relation.isManyToMany && join.relation.inverseRelation === relation)
        return hasBareName(this.conditions, linkNames(join, relation));
      return this.isLimited(join, relation);
    };
    const junctions = this.joins.flatMap((join) => (join.relation?.isManyToMany ? [join.junctionAlias] : []));
    const ids = settingsOf(this.builder).relationIdAttributes.filter(
      (each) => each.queryBuilderFactory && shareHop(each.relation, relation),
    );
    return [
      ...this.aliases
        .filter((each) => !junctions.includes(each.name) && isRival(each))
        .map(({ name }) => name),
      ...ids.map(({ alias, mapToProperty }) => alias ?? mapToProperty),
    ];
  }

  /** `where`, and the condition of each join. */
  private get conditions(): string {
    return [whereOf(this.builder), ...this.joins.map((join) => this.conditionOf(join))].join(' ');
  }

  private conditionOf(join: Join | undefined): string {
    return withColumnNames(this.builder, `( ${join?.condition ?? ''} )`);
  }

  /** No SQL can follow a foreign key without naming it, whichever alias it starts from. */
  private mayJoinByHand(alias: Alias, join: Join | undefined, { to, key }: Hop): boolean {
    const source = this.sourceOf(alias);
    if (!hasWord(source, to.tableName)) return false;
    const condition = this.conditionOf(join);
    if (!key) return !(sumsAllRows(source, to) && conjuncts(condition).length === 1);
    // One row that its own condition picks, such as the caller's, is tied to no key by another.
    const isPicked = join !== undefined && isPickedByValue(this.builder, join);
    const subqueries = this.aliases.filter((each) => !each.hasMetadata || each.subQuery);
    const sql = isPicked
      ? condition
      : [this.conditions, ...subqueries.map((each) => this.sourceOf(each))].join(' ');
    return key.columns.some(({ databaseName }) => hasWord(withoutColumnsOf(sql, alias.name), databaseName));
  }

  /** The name of the alias's table, or the SQL of its subquery. */
  private sourceOf(alias: Alias): string {
    if (alias.subQuery) return alias.subQuery;
    if (alias.hasMetadata) return alias.metadata.tableName;
    const expressions = settingsOf(this.builder).commonTableExpressions;
    if (!expressions.some((each) => each.alias === alias.tablePath)) return alias.tablePath ?? '';
    // One of them can read another.
    return expressions
      .map(({ queryBuilder: sql }) => (typeof sql === 'string' ? sql : sql.getQuery()))
      .join();
  }

  /** Whether it can leave out rows that a new join of the relation would find. */
  private isLimited(join: Join, relation: Relation): boolean {
    const discarded = `${join.alias.name}.${join.metadata?.deleteDateColumn?.propertyName} IS NULL`;
    // A many-to-many join does not know that the entity of its junction table has discarded rows.
    const isJunction =
      relation.isManyToMany && join.metadata?.tablePath === hopsOf(relation)[0]?.to.tablePath;
    return Boolean(join.condition && (isJunction || join.condition !== discarded)) || this.decidesRows(join);
  }

  private isBelow(join: Join, { alias }: Join): boolean {
    return join.alias !== alias && readsJoin(this.builder, join, alias.name);
  }

  /** Whether `where` or an inner join reads it, or a join below it. */
  private decidesRows(join: Join): boolean {
    return (
      namesJoin(whereOf(this.builder), join) ||
      this.joins
        .slice(this.joins.indexOf(join) + 1)
        .some((each) => this.isBelow(each, join) && (each.direction === 'INNER' || this.decidesRows(each)))
    );
  }
}

/** The words by which SQL can read the junction table of a many-to-many join. */
function linkNames({ junctionAlias }: Join, relation: Relation): string[] {
  const [{ to: junction }] = hopsOf(relation) as [Hop];
  const tables = junction.connection.entityMetadatas.filter(
    ({ tablePath }) => tablePath === junction.tablePath,
  );
  return [junctionAlias, ...tables.flatMap(({ columns }) => columns.map(({ databaseName }) => databaseName))];
}

/** A subquery such as a count of each row's children, which leaves out none but the discarded ones. */
function sumsAllRows(source: string, { deleteDateColumn }: EntityMetadata): boolean {
  const discarded =
    deleteDateColumn && `([\\w"\`]+\\.)?${namePattern(deleteDateColumn.databaseName)} IS NULL`;
  const sql = discarded
    ? source.replace(new RegExp(`\\bWHERE[\\s(]+${discarded}[\\s)]+(?=GROUP BY)`, 'i'), '')
    : source;
  return /\bGROUP BY\s+[\w."`]+\s*\)?\s*$/i.test(sql) && !/\b(WHERE|JOIN|CASE|HAVING|LIMIT)\b/i.test(sql);
}

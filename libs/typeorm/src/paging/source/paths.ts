import type { EntityMetadata } from 'typeorm';
import type { Column } from '../../dialects/sql-field.js';
import { clausesOf, type Builder, type Join } from '../internals/expression-map.js';
import type { Relation } from './hops.js';
import { refusal } from './open-source.js';
import { AppJoins } from './relation-joins.js';

/** Where a path ends. */
export interface Found {
  readonly alias: string;
  readonly column: Column;
  readonly jsonPath?: readonly string[];
  /** For a foreign key: the join from which it must be read, as the key that it refers to. */
  readonly readFrom?: string;
}

/** How far a path has been followed. */
interface Step {
  readonly field: string;
  readonly alias: string;
  /** The part of the path that led to the alias, with a dot at its end. */
  readonly before: string;
  readonly rest: string;
}

export const JSON_TYPES: unknown[] = ['json', 'jsonb', 'simple-json'];

/** The keys are written into the SQL, so that an index on the expression can serve it. */
const JSON_KEY = /^[\p{L}\p{M}\p{N}_$@ -]+$/u;

/** The column that the path names, or the JSON column that it leads into. */
function findColumn({ columns }: EntityMetadata, path: string): Omit<Found, 'alias'> | undefined {
  const column =
    columns.find((each) => each.propertyPath === path) ??
    columns.find((each) => each.databaseName === path) ??
    columns.find(({ relationMetadata: to }) => to?.propertyPath === path && to.joinColumns.length === 1);
  if (column) return { column };
  for (const each of columns) {
    const name = [each.propertyPath, each.databaseName].find((start) => path.startsWith(`${start}.`));
    const jsonPath = name && JSON_TYPES.includes(each.type) && path.slice(name.length + 1).split('.');
    if (jsonPath && jsonPath.every((key) => JSON_KEY.test(key))) return { column: each, jsonPath };
  }
  return undefined;
}

function checkRelations(builder: Builder, paths: readonly string[]): void {
  const isRelation = (path: string): boolean =>
    builder.connection.entityMetadatas.some(({ relations }) =>
      relations.some(({ propertyPath }) => `.${path}`.endsWith(`.${propertyPath}`)),
    );
  const other = paths.find((path) => !isRelation(path));
  if (other === undefined) return;
  const fix = "Write the path of the relation itself, such as 'author.posts'.";
  throw refusal(builder, `"${other}" in wholeRelations is not a relation.`, fix);
}

/** Follows property paths through the app's joins. Where the app has none, it adds one to the builder. */
export class Paths {
  /** The aliases that a path has reached as a list of children, even if their join finds only one. */
  readonly toMany = new Set<string>();
  private readonly added = new Map<string, string>();
  private readonly appJoins: AppJoins;

  constructor(
    private readonly builder: Builder,
    private readonly wholeRelations: readonly string[] = [],
  ) {
    checkRelations(builder, wholeRelations);
    this.appJoins = new AppJoins(builder);
  }

  isAdded(alias: string): boolean {
    return [...this.added.values()].includes(alias);
  }

  /** With `asStored`, a column of the alias itself is read as it is, even if it is a foreign key. */
  follow(field: string, alias: string, path: string, asStored = false): Found | undefined {
    const table = asStored && this.entityOf(alias);
    const stored = table && findColumn(table, path);
    if (stored) return { alias, ...stored };
    return this.step({ field, alias, before: alias === this.builder.alias ? '' : `${alias}.`, rest: path });
  }

  private entityOf(alias: string): EntityMetadata | undefined {
    const found = clausesOf(this.builder).aliases.find(({ name }) => name === alias);
    return found?.hasMetadata ? found.metadata : undefined;
  }

  private step(step: Step): Found | undefined {
    const { alias, before, rest } = step;
    const table = this.entityOf(alias);
    if (!table) return undefined;
    const found = findColumn(table, rest);
    if (found && !found.jsonPath) return this.ownColumn(step, found.column);
    const relation = table.relations.find(({ propertyPath }) => rest.startsWith(`${propertyPath}.`));
    const property = relation?.propertyPath ?? rest.split('.', 1).join();
    if (property === rest) return undefined;
    const join = this.appJoin(step, property, relation);
    const next = join?.alias.name ?? (relation && this.addJoin(alias, property));
    if (!next) return found && { alias, ...found };
    if (join?.isMappingMany || relation?.isOneToMany || relation?.isManyToMany) this.toMany.add(next);
    return this.step({
      ...step,
      alias: next,
      before: `${before}${property}.`,
      rest: rest.slice(property.length + 1),
    });
  }

  /** A foreign key that is no property of its own tells of the related row, so it is hidden where that row is. */
  private ownColumn(step: Step, column: Column): Found | undefined {
    const { alias, rest } = step;
    const { relationMetadata: relation, referencedColumn: key } = column;
    if (!relation || !key || !(column.isVirtual || rest === relation.propertyPath)) return { alias, column };
    const join = this.appJoin(step, relation.propertyPath, relation);
    if (!join || !this.appJoins.canDifferFromKey(join, alias, relation)) return { alias, column };
    return join.metadata?.tablePath === relation.inverseEntityMetadata.tablePath
      ? { alias, column, readFrom: join.alias.name }
      : this.step({ ...step, alias: join.alias.name, rest: key.propertyPath });
  }

  private appJoin({ field, alias, before }: Step, property: string, relation?: Relation): Join | undefined {
    const path = before + property;
    if (this.wholeRelations.includes(path)) return undefined;
    const { aliases, certain } = this.appJoins.meanings(alias, property, relation);
    if (certain || aliases.length === 0) return certain;
    const mapped = `{ fields: { ${JSON.stringify(field)}: { sql: '${aliases[0]}.…' } } }`;
    const whole = relation
      ? ` To read all of its rows, whatever the joins leave out: { wholeRelations: ['${path}'] }.`
      : '';
    throw refusal(
      this.builder,
      `it is not clear which rows of "${path}" the field "${field}" may read: the query also reads them as ${aliases.map((each) => `"${each}"`).join(' and ')}.`,
      `Map the field to a join's column: ${mapped}.${whole}`,
    );
  }

  private addJoin(parent: string, property: string): string {
    const relation = `${parent}.${property}`;
    let alias = this.added.get(relation);
    if (!alias) {
      alias = `guardia_join_${clausesOf(this.builder).joinAttributes.length}`;
      this.builder.leftJoin(relation, alias);
      this.added.set(relation, alias);
    }
    return alias;
  }
}

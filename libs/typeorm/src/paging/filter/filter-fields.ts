import type { FieldType } from '#listing';
import type { Bind } from '../../dialects/dialect.js';
import { jsonTypeOf } from '../../dialects/json.js';
import { kindOf, type SqlField } from '../../dialects/sql-field.js';
import { tableOf } from '../internals/builder-internals.js';
import { clausesOf } from '../internals/expression-map.js';
import { declaresAlias, readsAlias } from '../source/mentions.js';
import type { FieldResolver, ResolvedField } from '../source/resolve-field.js';
import { caseRulesOf } from '../source/stored-columns.js';
import { childTables, type ChildTable } from './child-tables.js';
import { arrayCollection, ChildQueries, type Collection } from './collection.js';
import { checkText } from './literal.js';

const METADATA_PREFIX = '$metadata.';

/** What a comparison reads, and the collections that lead to it. */
export interface Target {
  readonly within: readonly Collection[];
  readonly field: (bind: Bind) => SqlField;
}

const sourceName = (name: string): string => (name.startsWith(METADATA_PREFIX) ? 'metadata' : name);

/** A missing relation has no values, although a subquery such as `COUNT(*)` would give it one. */
const nullUnlessJoined = (field: ResolvedField): ResolvedField =>
  field.joinedKey
    ? { ...field, sql: `( CASE WHEN ${field.joinedKey} IS NOT NULL THEN ${field.sql} END )` }
    : field;

/** The fields of a filter. The to-many joins that their paths add move from the builder into subqueries. */
export class FilterFields {
  private readonly found: ReadonlyMap<string, ResolvedField>;
  private readonly tables: readonly ChildTable[];
  private readonly collections = new Map<string, Collection>();

  constructor(
    private readonly resolver: FieldResolver,
    names: readonly string[],
    toOneJoins: readonly string[] | undefined,
  ) {
    const { builder } = resolver;
    const clauses = clausesOf(builder);
    const before = [...clauses.joinAttributes];
    this.found = new Map(
      [...new Set(names.map(sourceName))].map((name) => [name, nullUnlessJoined(resolver.resolve(name))]),
    );
    this.tables = childTables(resolver, toOneJoins);
    const queries = new ChildQueries(builder, this.tables);
    for (const table of this.tables) {
      if (!table.toOne) this.collections.set(table.alias, queries.collectionOf(table));
    }
    clauses.joinAttributes = clauses.joinAttributes.filter(
      (join) => before.includes(join) || !this.tables.some((table) => table.join === join),
    );
  }

  get all(): SqlField[] {
    return [...this.found.values()];
  }

  /** Those that belong to the list's own rows, and not to their children. */
  get ofRows(): SqlField[] {
    return this.all.filter((field) => this.collectionsOf(field).length === 0);
  }

  /** SQL that names all that the filter reads outside its subqueries' own tables. */
  get reads(): string {
    const { ofRows, tables } = this;
    const ofChildren = this.all.filter((field) => !ofRows.includes(field)).map(({ sql }) => sql);
    const inner = ofChildren.length > 0 ? [...ofChildren, ...tables.map(({ on }) => on)].join(' ') : '';
    const outer = clausesOf(this.resolver.builder)
      .aliases.map(({ name }) => name)
      .filter((name) => inner && !tables.some(({ alias }) => alias === name) && readsAlias(inner, name));
    return [...ofRows.map(({ sql }) => sql), ...outer].join(' ');
  }

  /** Whether a comparison with no quantifier asks about the field's members. */
  isArray(name: string): boolean {
    const { array, jsonPath } = this.found.get(name) ?? {};
    return !name.startsWith(METADATA_PREFIX) && (Boolean(array) || jsonPath?.length === 0);
  }

  /** Whether the field is a key of a row's children. */
  isChildKey(name: string): boolean {
    const collection = this.collections.get(this.found.get(name)?.keyOf ?? '');
    return collection !== undefined && !collection.findsOne;
  }

  /** The field, if its column holds an array as plain text. */
  textArray(name: string): SqlField | undefined {
    const field = this.found.get(name);
    return this.isArray(name) && (field?.array === 'commas' || field?.column?.type === 'simple-json')
      ? field
      : undefined;
  }

  /** For a path into the JSON of a row's children: SQL that holds for a child with no value there. */
  missingInChild(name: string): string | undefined {
    const source = this.found.get(name);
    if (!source?.jsonPath?.length || this.collectionsOf(source).length === 0) return undefined;
    return `COALESCE(LOWER(${this.resolver.dialect.json.valueOf(source).type}), 'null') = 'null'`;
  }

  /** With `members`, an array stands for each of its members in turn. */
  target(name: string, type: FieldType, members: boolean): Target {
    const { builder, dialect } = this.resolver;
    const source = this.found.get(sourceName(name)) as SqlField;
    const within = this.collectionsOf(source);
    const caseRules = caseRulesOf(tableOf(builder));
    const computed = { name, nullable: true, caseRules };
    if (name.startsWith(METADATA_PREFIX)) {
      const key = checkText(name, name.slice(METADATA_PREFIX.length));
      const sqlOf = (bind: Bind): string => dialect.conditions.jsonText(source, key, bind);
      return { within, field: (bind) => ({ ...computed, sql: sqlOf(bind), kind: 'unknown', type: '' }) };
    }
    const { json } = dialect;
    if (!members || !(source.array || source.jsonPath)) {
      const typed = source.jsonPath?.length && json.typed(json.valueOf(source), jsonTypeOf(type));
      return { within, field: () => (typed ? { ...computed, ...typed } : { ...source, caseRules }) };
    }
    const alias = `guardia_member_${this.all.indexOf(source)}`;
    const { table, member } = json.membersOf(source, alias);
    if (!this.collections.has(alias)) this.collections.set(alias, arrayCollection(alias, table));
    const memberType = source.array === 'native' ? source.type.slice(0, -2) : 'text';
    const field: SqlField =
      typeof member === 'string'
        ? {
            ...computed,
            sql: member,
            kind: kindOf(memberType, dialect.kinds),
            type: memberType,
            column: source.column,
            transformer: source.transformer,
            isMember: true,
          }
        : { ...computed, ...json.typed(member, jsonTypeOf(type)) };
    return { within: [...within, this.collections.get(alias) as Collection], field: () => field };
  }

  private collectionsOf({ sql }: SqlField): Collection[] {
    const read = this.tables.filter(({ alias }) => readsAlias(sql, alias) && !declaresAlias(sql, alias));
    return [...new Set(read.flatMap(({ path }) => path))].map(
      (alias) => this.collections.get(alias) as Collection,
    );
  }
}

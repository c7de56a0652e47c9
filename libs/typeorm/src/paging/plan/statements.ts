import type { Term } from '../keyset/terms.js';
import { changedInternals, copyBuilder, whereOf, type Builder } from '../internals/builder-internals.js';
import { appendCondition, clausesOf, removeLock, selectForEntities } from '../internals/expression-map.js';
import { neededJoins } from '../source/joins.js';
import { hasBareName } from '../source/mentions.js';

const CONDITION = '__guardia_condition__';
const ORDER = '__guardia_order__';
const MARKS = new RegExp(`${CONDITION}|ORDER BY ${ORDER} ASC`);

/** The caller's query around our conditions and our `ORDER BY … LIMIT`. */
export type Statement = (conditions: readonly string[], tail?: string) => string;

function toStatement(builder: Builder, ownOrder: boolean): Statement {
  appendCondition(builder, CONDITION);
  builder.distinct(false);
  if (ownOrder) clausesOf(builder).orderBys = { [ORDER]: 'ASC' };
  const sql = builder.getQuery();
  if (!sql.includes(CONDITION)) throw changedInternals('extraAppendedAndWhereCondition');
  const [head, middle, end = ''] = sql.split(MARKS);
  return (conditions, tail = '') => `${head}${conditions.join(' AND ') || '1 = 1'}${middle}${tail}${end}`;
}

/** The statements that a list may need. TypeORM writes each once; a seek only fills it in. */
export class Statements {
  private readonly written: Partial<Record<'entities' | 'keys' | 'loading' | 'counted', Statement>> = {};

  constructor(
    private readonly builder: Builder,
    private readonly terms: readonly Term[],
    /** SQL that names all that the filter reads from the builder's own tables. */
    private readonly filtered: string,
    private readonly many: readonly string[],
  ) {
    // A virtual column's SQL may depend on the current user, so the selection is written while the caller waits.
    if (this.spansRows) this.written.loading = this.loading;
    else this.written.entities = this.entities;
  }

  /** Whether an entity can span rows. A page is then found by its keys, and loaded in a second step. */
  get spansRows(): boolean {
    return this.many.length > 0 || clausesOf(this.builder).groupBys.length > 0;
  }

  /** The caller's selection and the sort values. */
  get entities(): Statement {
    return (this.written.entities ??= toStatement(this.selectingEntities(this.terms), true));
  }

  /** The sort values alone, in one row for each entity. */
  get keys(): Statement {
    if (this.written.keys) return this.written.keys;
    const builder = this.oneRowEach(this.terms);
    const grouped = clausesOf(builder).groupBys.length > 0;
    for (const { key, alias } of this.terms)
      builder.addSelect(grouped ? `MIN(${key.exact})` : key.exact, alias);
    return (this.written.keys = toStatement(builder, true));
  }

  /** The caller's selection and the key. It keeps the caller's order, which is that of an entity's children. */
  get loading(): Statement {
    return (this.written.loading ??= toStatement(this.selectingEntities(this.key), false));
  }

  /** One empty row for each entity. */
  get counted(): Statement {
    // This becomes a subquery, and MySQL reads a time limit only from the outermost SELECT.
    const builder = (): Builder => this.oneRowEach(this.key).addSelect('1', 'one').maxExecutionTime(0);
    return (this.written.counted ??= toStatement(builder(), true));
  }

  private get key(): Term[] {
    return this.terms.filter((term) => term.identifies);
  }

  private selectingEntities(terms: readonly Term[]): Builder {
    const builder = copyBuilder(this.builder);
    selectForEntities(builder);
    for (const { key, alias, inSelection } of terms) if (!inSelection) builder.addSelect(key.exact, alias);
    return builder;
  }

  private oneRowEach(terms: readonly Term[]): Builder {
    const builder = copyBuilder(this.builder);
    const map = clausesOf(builder);
    const clauses = [whereOf(builder), ...map.havings.map((each) => each.condition)];
    map.selects = map.selects.filter(
      ({ aliasName }) => aliasName && hasBareName(clauses.join(' '), [aliasName]),
    );
    const fields = [...terms.map(({ field }) => field.sql), this.filtered];
    const selections = map.selects.map(({ selection }) => selection);
    const joins = neededJoins(builder, [...clauses, ...map.groupBys, ...selections, ...fields].join(' '));
    const dropped = map.joinAttributes.filter((join) => !joins.includes(join)).map((join) => join.alias.name);
    map.joinAttributes = joins;
    removeLock(builder);
    if (map.groupBys.length > 0 || this.many.some((alias) => !dropped.includes(alias))) {
      map.groupBys = [...terms.map(({ key }) => key.sql), ...map.groupBys];
    }
    return builder;
  }
}

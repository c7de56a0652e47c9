import type { ObjectLiteral } from 'typeorm';
import type { Filter } from '#listing';
import type { Bind, Row } from '../dialects/dialect.js';
import { compileFilter } from './filter/compile-filter.js';
import { forgetIndexes, indexesToForce } from './indexes/index-hint.js';
import { sortValues } from './keyset/boundary.js';
import { checkDistinct } from './keyset/check-distinct.js';
import { hasKey } from './keyset/compare.js';
import { orderBy, type Seek } from './keyset/seeks.js';
import type { Term } from './keyset/terms.js';
import type { ListPlan } from './plan/list-plan.js';
import type { Statement } from './plan/statements.js';
import { hydrate } from './source/hydrate.js';
import type { Session, WriteSql } from './source/session.js';

/** Runs the statements of a plan under one filter. */
export class ListReader {
  constructor(
    readonly plan: ListPlan,
    readonly session: Session,
    private readonly filter: Filter | null,
  ) {}

  /** Up to `limit` entities' rows, from as few of the seeks as it takes. */
  async rows(terms: readonly Term[], seeks: readonly Seek[], limit: number, offset = 0): Promise<Row[]> {
    const { spansRows, statements } = this.plan;
    return this.seek(spansRows ? statements.keys : statements.entities, terms, seeks, limit, offset);
  }

  async exists(terms: readonly Term[], seeks: readonly Seek[]): Promise<boolean> {
    return (await this.seek(this.plan.statements.keys, terms, seeks, 1, 0)).length > 0;
  }

  /** The entities of those rows, less any that has left the list since they were read. */
  async entities(rows: Row[]): Promise<ObjectLiteral[]> {
    const groups = this.plan.spansRows && rows.length > 0 ? await this.load(rows) : rows.map((row) => [row]);
    return hydrate(this.session.builder, this.session.runner, groups);
  }

  filterSql(bind: Bind): string[] {
    return this.filter ? [compileFilter(this.plan, this.filter, bind)] : [];
  }

  private async seek(
    statement: Statement,
    terms: readonly Term[],
    seeks: readonly Seek[],
    limit: number,
    offset: number,
  ): Promise<Row[]> {
    let rows: Row[] = [];
    for (const seek of seeks) {
      const range = `LIMIT ${limit - rows.length}${offset > 0 ? ` OFFSET ${offset}` : ''}`;
      const tail = `ORDER BY ${orderBy(this.plan.dialect, terms, seek)} ${range}`;
      const found = await this.run(seek, (bind) =>
        statement([...this.filterSql(bind), ...seek.conditions.map((write) => write(bind))], tail),
      );
      checkDistinct(this.session.builder, terms, found);
      rows = rows.length > 0 ? rows.concat(found) : found;
      if (rows.length >= limit) break;
    }
    return rows;
  }

  private async run(seek: Seek, write: WriteSql): Promise<Row[]> {
    const { plan, session } = this;
    const { steering } = plan.dialect;
    if (!steering) return session.query(write);
    const sortsLong = plan.forwards.some(({ key }) => key.long);
    const plain: WriteSql = sortsLong ? (bind) => steering.sortLongValues(write(bind)) : write;
    const indexes = await indexesToForce(plan, session, this.filter, seek);
    if (indexes.length === 0) return session.query(plain);
    const from = ` FROM ${plan.use.path} ${session.builder.escape(session.builder.alias)}`;
    try {
      return await session.query((bind) =>
        plain(bind).replace(from, () => `${from} ${steering.forceIndexes(indexes)}`),
      );
    } catch (error) {
      if (!steering.isUnknownIndex(error)) throw error;
      forgetIndexes(plan.use.table);
      return session.query(plain);
    }
  }

  private async load(keyRows: Row[]): Promise<Row[][]> {
    const { forwards, statements, filtersChildren } = this.plan;
    const key = forwards.filter((term) => term.identifies);
    const keys = keyRows.map((row) => sortValues(key, row) as string[]);
    const rows = await this.session.query((bind) =>
      // A filter on children picks their parents, which keep all of their children.
      statements.loading([hasKey(key, keys, bind), ...(filtersChildren ? [] : this.filterSql(bind))]),
    );
    const groups = new Map(keys.map((each): [string, Row[]] => [JSON.stringify(each), []]));
    for (const row of rows) groups.get(JSON.stringify(sortValues(key, row)))?.push(row);
    return [...groups.values()].filter((group) => group.length > 0);
  }
}

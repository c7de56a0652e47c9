import type { ObjectLiteral } from 'typeorm';
import type { Filter } from '#listing';
import type { Bind, Row } from '../dialects/dialect.js';
import { forgetIndexes, steer } from './indexes/index-hint.js';
import { sortValues, type SortValues } from './keyset/boundary.js';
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
    const { statements } = this.plan;
    return this.seek(
      statements.spansRows ? statements.keys : statements.entities,
      terms,
      seeks,
      limit,
      offset,
    );
  }

  async exists(terms: readonly Term[], seeks: readonly Seek[]): Promise<boolean> {
    return (await this.seek(this.plan.statements.keys, terms, seeks, 1, 0)).length > 0;
  }

  /** The sort values that the row with the boundary's key has now, if it is still in the list. */
  async placeOf(terms: readonly Term[], boundary: SortValues): Promise<SortValues | undefined> {
    const key = terms.filter((term) => term.identifies);
    const values = boundary.filter((_, index) => terms[index]?.identifies) as string[];
    const [row] = await this.session.query((bind) =>
      this.plan.statements.keys([...this.filterSql(bind), hasKey(key, [values], bind)], 'LIMIT 1'),
    );
    return row && sortValues(terms, row);
  }

  /** The entities of those rows, less any that has left the list since they were read. */
  async entities(rows: Row[]): Promise<ObjectLiteral[]> {
    const groups =
      this.plan.statements.spansRows && rows.length > 0 ? await this.load(rows) : rows.map((row) => [row]);
    return hydrate(this.plan.loader, this.session.runner, groups);
  }

  filterSql(bind: Bind): string[] {
    return this.plan.condition.write(bind);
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
      const { indexes, conditions } = await steer(this.plan, this.session, this.filter, terms, seek);
      const found = await this.run(indexes, (bind) =>
        statement([...this.filterSql(bind), ...conditions.map((write) => write(bind))], tail),
      );
      checkDistinct(this.session.builder, terms, found);
      rows = rows.length > 0 ? rows.concat(found) : found;
      if (rows.length >= limit) break;
    }
    return rows;
  }

  private async run(indexes: readonly string[], write: WriteSql): Promise<Row[]> {
    const { plan, session } = this;
    const { steering } = plan.dialect;
    if (!steering) return session.query(write);
    const sortsLong = plan.forwards.some(({ key }) => key.long);
    if (indexes.length === 0) return session.query(write, sortsLong);
    const from = ` FROM ${plan.use.path} ${session.builder.escape(session.builder.alias)}`;
    try {
      const forced: WriteSql = (bind) =>
        write(bind).replace(from, () => `${from} ${steering.forceIndexes(indexes)}`);
      return await session.query(forced, sortsLong);
    } catch (error) {
      if (!steering.isUnknownIndex(error)) throw error;
      forgetIndexes(plan.use.table);
      return session.query(write, sortsLong);
    }
  }

  private async load(keyRows: Row[]): Promise<Row[][]> {
    const { forwards, statements } = this.plan;
    const key = forwards.filter((term) => term.identifies);
    const keys = keyRows.map((row) => sortValues(key, row) as string[]);
    const rows = await this.session.query((bind) =>
      statements.loading([hasKey(key, keys, bind), ...this.filterSql(bind)]),
    );
    const groups = new Map(keys.map((each): [string, Row[]] => [JSON.stringify(each), []]));
    for (const row of rows) groups.get(JSON.stringify(sortValues(key, row)))?.push(row);
    return [...groups.values()].filter((group) => group.length > 0);
  }
}

import { EntitySchema, type DataSource } from 'typeorm';
import { createDatabase, describeDatabases, isMariaDb, type DatabaseKind } from '../../support/databases.js';
import { describeWith } from '../../support/servers.js';
import { useDatabase, type Statement } from './support/database.js';
import { EVENT_COUNT, eventEntity, fillEvents } from './support/events.js';
import { compare } from './support/filters.js';
import { after, before, by, page } from './support/walk.js';

const nodesOf = (node: any): any[] => [node, ...(node.Plans ?? []).flatMap(nodesOf)];

async function postgresPlan(dataSource: DataSource, { sql, values }: Statement) {
  const [row] = await dataSource.query(`EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ${sql}`, values);
  return nodesOf(row['QUERY PLAN'][0].Plan);
}

/** Whether the database sorts, and whether it reads much more than the page. */
async function explain(dataSource: DataSource, kind: DatabaseKind, statement: Statement) {
  const { sql, values } = statement;
  if (kind === 'postgres') {
    const nodes = await postgresPlan(dataSource, statement);
    const blocks = nodes[0]['Shared Hit Blocks'] + nodes[0]['Shared Read Blocks'];
    // Where less than a page is left, the planner may prefer to sort it.
    const sorts = nodes.some(
      (node) => node['Node Type'].includes('Sort') && node.Plans[0]['Actual Rows'] > 20,
    );
    return { sorts, scans: blocks > 25 };
  }
  if (kind === 'mysql') {
    const [step] = await dataSource.query(
      sql.replace('SELECT ', `${isMariaDb(dataSource) ? 'ANALYZE' : 'EXPLAIN'} SELECT `),
      values,
    );
    const reads = await dataSource.transaction(async (manager) => {
      const count = async () => {
        const counters = await manager.query(
          "SHOW SESSION STATUS WHERE Variable_name REGEXP '^Handler_(read_(next|prev)|icp_attempts)'",
        );
        return counters.reduce((sum: number, { Value }: any) => sum + Number(Value), 0);
      };
      const start = await count();
      await manager.query(sql, values);
      return (await count()) - start;
    });
    return { sorts: String(step.Extra).includes('filesort'), scans: step.type === 'ALL' || reads > 100 };
  }
  const plan = (await dataSource.query(`EXPLAIN QUERY PLAN ${sql}`, values))
    .map(({ detail }: any) => detail)
    .join();
  // Reading an index from its end is called a scan too.
  const fromAnEnd = !/[<>]=? /.test(sql) && plan.includes('INDEX');
  return { sorts: plan.includes('TEMP B-TREE'), scans: !fromAnEnd && !/^SEARCH .*\(.*\?/.test(plan) };
}

describeDatabases('the statements of a page', (kind, create) => {
  const Event = eventEntity(kind);
  const database = useDatabase(create, { entities: [Event] });
  const events = () => database.dataSource.createQueryBuilder(Event, 'e');
  const at = (order: any, offset: number, source = events()) =>
    page(source, { order, size: 1, position: { kind: 'offset', offset } });

  beforeAll(async () => {
    const { dataSource } = database;
    await fillEvents(dataSource, kind);
    // The manual asks for the mirror image of an index with DESC.
    if (dataSource.options.type === 'mysql')
      await dataSource.query('CREATE INDEX mirrored ON event (status DESC, at, n)');
  });

  async function expectSeeks(work: () => Promise<unknown>) {
    for (const statement of await database.record(work)) {
      if (statement.sql.includes('information_schema')) continue;
      expect(statement.sql).not.toContain('OFFSET');
      const plan = await explain(database.dataSource, kind, statement);
      expect({ statement, ...plan }).toEqual({ statement, sorts: false, scans: false });
    }
  }

  // 6,660 is near the end of a status and 11,995 near the first NULL.
  it.each(
    [
      ['at'],
      ['-at'],
      ['stamp'],
      ['settled'],
      ['-settled'],
      ['state'],
      ['status', '-at'],
      ['at', 'n', 'settled'],
    ].map((each) => [each]),
  )('by %j seek in an index and sort nothing, at any depth and both ways', async (fields) => {
    const order = by(...fields);
    const places = await Promise.all([3000, 6660, 11_995, 17_000].map((offset) => at(order, offset)));
    for (const position of [
      { kind: 'first' },
      { kind: 'last' },
      ...places.map(after),
      ...places.map(before),
    ] as const) {
      await expectSeeks(() => page(events(), { order, size: 20, position }));
    }
  });

  it("seek under the caller's condition and under a filter", async () => {
    const [order, scoped] = [by('at'), events().where('e.tenant = :tenant', { tenant: 2 })];
    const places = await Promise.all([500, 2500, 4500].map((offset) => at(order, offset, scoped)));
    for (const position of [...places.map(after), ...places.map(before)]) {
      await expectSeeks(() => page(scoped, { order, size: 20, position }));
      const filter = compare('status', 'string', '=', 'done');
      await expectSeeks(() => page(events(), { order, size: 20, position, filter }));
    }
  });

  it('may use another index for a filter that finds few rows', async () => {
    const scoped = events().where('e.tenant = 2');
    const filter = { kind: 'in', field: 'n', type: 'bigint', values: ['19002', '19006'] } as const;
    const statements = await database.record(() => page(scoped, { order: by('at'), filter }));
    expect((await explain(database.dataSource, kind, statements.at(-1)!)).scans).toBe(false);
  });

  it('outlive an index that is dropped', async () => {
    const { dataSource } = database;
    const read = () => page(events().where('e.tenant = 2'), { order: by('at') });
    const expected = await read();
    await dataSource.query(`DROP INDEX event_5${kind === 'mysql' ? ' ON event' : ''}`);
    expect(await read()).toEqual(expected);
    expect(await database.record(read)).toHaveLength(1);
    await dataSource.query('CREATE INDEX event_5 ON event (tenant, at, n)');
  });

  it('are seen to sort and scan where there is no index', async () => {
    const [statement] = await database.record(() => page(events(), { order: by('note') }));
    expect(await explain(database.dataSource, kind, statement!)).toEqual({ sorts: true, scans: true });
  });

  it('are one, and one more for each run that the page reaches into', async () => {
    const countAfter = async (order: any, offset: number) => {
      const position = after(await at(order, offset));
      return (await database.record(() => page(events(), { order, size: 20, position }))).length;
    };
    expect(await countAfter(by('at'), 17_000)).toBe(1);
    expect(await countAfter(by('status', '-at'), 3000)).toBe(1);
    expect(await countAfter(by('status', '-at'), 6660)).toBe(2);
    expect(await countAfter(by('settled'), 11_995)).toBe(2);
  });

  it('count exactly, by estimate or not at all', async () => {
    const total = async (mode: any, filter?: any) => (await page(events(), { total: mode, filter })).total!;
    const half = compare('at', 'timestamp', '>=', '2026-03-11T10:40:00Z');
    expect(await total('exact')).toBe(EVENT_COUNT);
    expect(await database.record(async () => expect(await total('none')).toBeNull())).toHaveLength(1);
    for (const [filter, size] of [
      [null, EVENT_COUNT],
      [half, EVENT_COUNT / 2],
    ] as const) {
      const estimate = await total('estimate', filter);
      expect(Number.isInteger(estimate)).toBe(true);
      expect(Math.abs(Math.log(estimate / size))).toBeLessThan(0.4);
    }
    // A small list is counted, since a guess at it would look wrong.
    expect(await total('estimate', compare('n', 'bigint', '<', '777'))).toBe(777);
  });

  it('do not count a list that fits in the page', async () => {
    const query = { total: 'exact' as const, filter: compare('n', 'bigint', '<', '2') };
    expect(
      await database.record(async () => expect((await page(events(), query)).total).toBe(2)),
    ).toHaveLength(1);
  });
});

describeWith('mysql', 'a page near the start of a list whose only index has DESC', (url) => {
  const Event = eventEntity('mysql');
  const database = useDatabase(() => createDatabase('mysql', url), { entities: [Event] });

  beforeAll(() => fillEvents(database.dataSource, 'mysql'));

  it.each(['at', '-at'])('by %s reads few rows, both ways', async (field) => {
    const { dataSource } = database;
    const query = { order: by(field), size: 20, filter: compare('status', 'string', '=', 'done') };
    const read = (position: any) => page(dataSource.getRepository(Event), { ...query, position });
    const second = await read({ kind: 'offset', offset: 20 });
    for (const [position, offset] of [
      [after(second), 40],
      [before(second), 0],
    ] as const) {
      const expected = (await read({ kind: 'offset', offset })).items;
      const statements = await database.record(async () =>
        expect((await read(position)).items).toEqual(expected),
      );
      expect((await explain(dataSource, 'mysql', statements.at(-1)!)).scans).toBe(false);
    }
  });
});

describeWith('postgres', 'a table that is partitioned by month', (url) => {
  const Reading = new EntitySchema<any>({
    name: 'reading',
    synchronize: false,
    columns: { n: { type: 'int', primary: true }, at: { type: 'timestamptz', primary: true } },
  });
  const database = useDatabase(() => createDatabase('postgres', url), { entities: [Reading] });
  const readings = () => database.dataSource.getRepository(Reading);
  const order = by('at');

  beforeAll(async () => {
    const months = [1, 2, 3, 4, 5, 6].map(
      (month) =>
        `CREATE TABLE month_${month} PARTITION OF reading FOR VALUES FROM ('2026-0${month}-01Z') TO ('2026-0${month + 1}-01Z');`,
    );
    await database.dataSource.query(`
      CREATE TABLE reading (n int, at timestamptz, PRIMARY KEY (at, n)) PARTITION BY RANGE (at); ${months.join(' ')}
      INSERT INTO reading SELECT n, timestamptz '2026-01-01Z' + n * interval '10 minutes' FROM generate_series(0, 25000) n;
      ANALYZE reading`);
  });

  async function partitions(query: object) {
    const [statement] = await database.record(() => page(readings(), { order, size: 20, ...query }));
    const nodes = await postgresPlan(database.dataSource, statement!);
    expect(nodes.filter((node) => node['Node Type'].includes('Sort'))).toEqual([]);
    const scans = nodes.filter((node) => node['Relation Name']);
    const months = (some: any[]) => some.map((node) => Number(node['Relation Name'].slice(-1)));
    return { planned: months(scans), read: months(scans.filter((node) => node['Actual Loops'] > 0)) };
  }

  it('is read only in the month of the page, and planned only from there on', async () => {
    const april = await page(readings(), { order, size: 1, position: { kind: 'offset', offset: 15_000 } });
    expect(await partitions({ position: after(april) })).toEqual({ planned: [4, 5, 6], read: [4] });
    expect(await partitions({ position: before(april) })).toEqual({ planned: [4, 3, 2, 1], read: [4] });
    expect((await partitions({ position: { kind: 'last' } })).read).toEqual([6]);
  });

  it('is pruned by a filter on the time', async () => {
    const filter = compare('at', 'timestamp', '>=', '2026-05-02T00:00:00Z');
    expect(await partitions({ filter })).toEqual({ planned: [5, 6], read: [5] });
  });
});

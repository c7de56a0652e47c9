import { Logger } from '@nestjs/common';
import { EntitySchema, type DataSource } from 'typeorm';
import { iterate, paginate } from 'nestjs-guardia/typeorm';
import { withEnv } from '../../support/app.js';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { compare } from './support/filters.js';
import { ask, by } from './support/walk.js';

const LONG_NAME = 'a_column_whose_name_leaves_no_room_for_that_of_the_table';

const Post = new EntitySchema<any>({
  name: 'Post',
  tableName: 'Posts',
  columns: {
    id: { type: 'varchar', primary: true },
    slug: { type: 'varchar', unique: true },
    ...Object.fromEntries(['tenant', 'a', 'b', 'c', 'd', LONG_NAME].map((name) => [name, { type: 'int' }])),
  },
  indices: [{ columns: ['a', 'id'] }, { columns: ['tenant', 'b', 'id'] }],
});

describeDatabases('index advice', (_kind, create) => {
  const database = useDatabase(create, { entities: [Post] });
  let dataSource: DataSource;
  let warnings: string[];
  const posts = () => dataSource.createQueryBuilder(Post, 'p');
  const read = (order: string[], source = posts(), more = {}, options = {}) =>
    paginate(source, ask({ order: by(...order), ...more }), options);

  /** As after a restart: what was advised is forgotten. */
  async function restart() {
    dataSource = database.dataSource;
    await (dataSource as any).buildMetadatas();
    warnings = [];
  }

  beforeEach(async () => {
    await restart();
    jest.spyOn(Logger.prototype, 'warn').mockImplementation((message) => void warnings.push(message));
  });
  afterEach(() => jest.restoreAllMocks());

  it.each([[[]], [['a']], [['-a']], [['slug']], [['-slug', 'c']], [['tenant', 'b']]])(
    'is silent on the served order %j',
    async (order) => {
      await read(order);
      expect(warnings).toEqual([]);
    },
  );

  it("lets an index start with what the caller's condition or the filter fixes", async () => {
    await read(['-b'], posts().where('p.tenant = :tenant', { tenant: 1 }));
    await read(['b'], posts().where({ tenant: 1 }));
    await read(['b'], posts(), { filter: compare('tenant', 'number', '=', 1) });
    expect(warnings).toEqual([]);
    await read(['b'], posts().where('p.tenant = 1').orWhere('p.tenant = 2'));
    expect(warnings).toHaveLength(1);
  });

  it.each([
    [['c'], '', '(c, id)'],
    [['a', '-b'], '', '(a, b DESC, id DESC)'],
    [['-d'], 'p.tenant = 1', '(tenant, d, id)'],
    [[LONG_NAME], '', `(${LONG_NAME}, id)`],
  ])('warns once of %j, with a statement that ends the warning', async (order, where, columns) => {
    const source = () => posts().where(where);
    const opposite = order.map((field) => (field.startsWith('-') ? field.slice(1) : `-${field}`));
    await Promise.all([read(order, source()), read(order, source()), read(opposite, source())]);
    const statements = warnings.map((warning) => /CREATE INDEX .*;$/.exec(warning)![0]);
    // MySQL seeks in an index with DESC one way only.
    const mirrored =
      dataSource.options.type === 'mysql' && columns.includes('DESC') ? ['(a DESC, b, id)'] : [];
    const advised = statements.map((statement) => statement.replace(/["`;]/g, '').split(' ON Posts ')[1]);
    expect(advised.sort()).toEqual([...mirrored, columns]);
    for (const statement of statements) await dataSource.query(statement);
    await restart();
    await read(order, source());
    await read(opposite, source());
    expect(warnings).toEqual([]);
  });

  it('asks the database once', async () => {
    await read(['a']);
    expect(await database.record(() => read(['a']))).toHaveLength(1);
  });

  it('is given by iterate too', async () => {
    const rows = iterate(posts(), { order: by('b', 'c') });
    await rows[Symbol.asyncIterator]().next();
    expect(warnings).toHaveLength(1);
  });

  it('costs nothing in production, or when it is turned off', async () => {
    const statements = await database.record(async () => {
      await withEnv({ NODE_ENV: 'production' }, () => read(['b']));
      await read(['b'], posts(), {}, { indexAdvice: false });
    });
    expect([statements.length, warnings]).toEqual([2, []]);
  });
});

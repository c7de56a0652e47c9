import { EntitySchema, ViewColumn, ViewEntity, type DataSource } from 'typeorm';
import { createDatabase, describeDatabases } from '../../support/databases.js';
import { describeWith } from '../../support/servers.js';
import { insertRows, useDatabase } from './support/database.js';
import { fillSamples, sampleColumns, sampleEntity, unpaged } from './support/samples.js';
import { by, expectWalks, page } from './support/walk.js';

const QUOTIENT = 'sample.small / 3';

/** Every column under one declared type, and none nullable. */
function carelessEntity(names: string[], type: 'varchar' | 'float') {
  return new EntitySchema<any>({
    name: `as_${type}`,
    tableName: 'sample',
    synchronize: false,
    columns: {
      n: { type: 'int', primary: true },
      ...Object.fromEntries(names.map((name) => [name, { type }])),
    },
  });
}

function viewEntity(names: string[]) {
  @ViewEntity({ name: 'sample_view', synchronize: false })
  class SampleView {}
  for (const name of ['n', ...names]) ViewColumn()(SampleView.prototype, name);
  return SampleView;
}

describeDatabases('a walk', (kind, create) => {
  const names = Object.keys(sampleColumns(kind)).map((name) => `${name}_or_null`);
  const [AsText, AsFloat, View] = [
    carelessEntity(names, 'varchar'),
    carelessEntity(names, 'float'),
    viewEntity([...names, 'quotient']),
  ];
  const Sample = sampleEntity(kind);
  const database = useDatabase(create, { entities: [Sample] });
  let careless: DataSource;
  const labels = (entity: any) => careless.createQueryBuilder(entity, 'sample').select('sample.n');

  beforeAll(async () => {
    const { dataSource } = database;
    await fillSamples(dataSource, kind, 24);
    await dataSource.query(`CREATE VIEW sample_view AS SELECT sample.*, ${QUOTIENT} AS quotient FROM sample`);
    const copy = kind === 'sqlite' && { database: dataSource.sqljsManager.exportDatabase() };
    careless = await database.open({ entities: [AsText, AsFloat, View], ...copy });
  });

  it('asks the database about the columns once', async () => {
    const count = async (field: string) =>
      (await database.record(() => page(labels(AsText), { order: by(field) }), true)).length;
    expect([await count('n'), await count('n'), await count('-n')]).toEqual([2, 1, 1]);
  });

  it.each(names)('by %s is exact whatever the entity declares, and through a view', async (name) => {
    const query = { order: by(name), size: 3 };
    const expected = await unpaged(careless, query.order);
    await expectWalks(labels(AsText), query, expected);
    await expectWalks(labels(AsFloat), query, expected);
    await expectWalks(labels(View), query, expected, { key: ['n'] });
  });

  it.each([
    'sample.small / 3',
    'sample.money / 7',
    'sample.small / 30000',
    '(66665 + sample.n % 11) / 100000',
    'COALESCE(sample.small_or_null / 7, 1)',
    'sample.small / 3e0',
    'ROUND(sample.small * 0.37, 1)',
    'sample.small > 0',
    'LOWER(sample.name)',
    ...(kind === 'mysql'
      ? ['SEC_TO_TIME((sample.n - 5) * 36000)', "FIELD(sample.name, 'b', 'a')", "LOCATE('a', sample.name)"]
      : []),
    'COALESCE(sample.state_or_null, NULL)',
    "CASE WHEN sample.small > 0 THEN 'é' ELSE 'Z' END",
    '(SELECT AVG(other.small) FROM sample other WHERE other.n <= sample.n)',
    '(SELECT other.state FROM sample other WHERE other.n = sample.n)',
    '(SELECT MAX(other.single) FROM sample other WHERE other.n <= sample.n)',
  ])('by %s is exact', async (sql) => {
    const source = database.dataSource.createQueryBuilder(Sample, 'sample').select('sample.n');
    const expected = await unpaged(database.dataSource, by('x'), { x: sql });
    await expectWalks(source, { order: by('x'), size: 1 }, expected, { fields: { x: { sql } } });
  });

  it('by a column that the builder masks follows the stored values', async () => {
    const source = database.dataSource
      .createQueryBuilder(Sample, 'sample')
      .select(['sample.n', 'sample.token'])
      .addSelect('NULL', 'sample_token');
    await expectWalks(
      source,
      { order: by('token'), size: 3 },
      await unpaged(database.dataSource, by('token')),
    );
  });

  it('by a quotient in a view is exact', async () => {
    const expected = await unpaged(careless, by('x'), { x: QUOTIENT });
    await expectWalks(labels(View), { order: by('quotient'), size: 1 }, expected, { key: ['n'] });
  });

  it('by an enum of a joined subquery is exact', async () => {
    const source = database.dataSource
      .createQueryBuilder(Sample, 'sample')
      .select('sample.n')
      .innerJoin('(SELECT n AS id, state AS label FROM sample)', 'sub', 'sub.id = sample.n');
    // MySQL sorts it as text.
    const expected = await unpaged(database.dataSource, by('x'), { x: 'COALESCE(sample.state, NULL)' });
    const options = { fields: { x: { sql: 'sub.label' } }, toOneJoins: ['sub'] };
    await expectWalks(source, { order: by('x'), size: 1 }, expected, options);
  });
});

describeWith('mysql', 'a walk on MySQL', (url) => {
  const Old = new EntitySchema<any>({
    name: 'old',
    columns: {
      n: { type: 'int', primary: true },
      name: { type: 'varchar' },
      western: { type: 'varchar', charset: 'latin1' },
      stamp: { type: 'timestamp' },
      at: { type: 'datetime' },
    },
  });
  const Post = new EntitySchema<any>({
    name: 'post',
    synchronize: false,
    columns: { n: { type: 'int', primary: true }, blog: { type: 'int' }, body: { type: 'text' } },
  });
  const database = useDatabase(() => createDatabase('mysql', url), { entities: [Old, Post], poolSize: 1 });
  const labels = [0, 1, 2, 3, 4, 5];

  beforeAll(async () => {
    await database.dataSource.query("SET sql_mode = ''");
    const rows = ['a\\', "b'", 'ж', 'я', '日', '本'].map((name, n) => {
      const time = n < 3 ? '0000-00-00 00:00:00' : `2026-01-0${n}`;
      return { n, name, western: ['a', 'à', 'b', 'ç', 'é', 'ñ'][n], stamp: time, at: time };
    });
    await insertRows(database.dataSource, 'old', rows);
  });

  it('can be narrowed by a full-text index beside the one that gives the order', async () => {
    const { dataSource } = database;
    await dataSource.query(
      'CREATE TABLE post (n int PRIMARY KEY, blog int, body text, KEY (blog), FULLTEXT (body))',
    );
    await insertRows(
      dataSource,
      'post',
      labels.map((n) => ({ n, blog: 1, body: n % 2 ? 'rent' : 'food' })),
    );
    const source = dataSource
      .createQueryBuilder(Post, 'p')
      .where("p.blog = 1 AND MATCH(p.body) AGAINST ('rent' IN BOOLEAN MODE)");
    await expectWalks(source, { size: 1 }, [1, 3, 5]);
  });

  it.each(['stamp', 'at'])('passes the zero dates of %s', async (field) => {
    await expectWalks(database.dataSource.getRepository(Old), { order: by(field), size: 1 }, labels);
  });

  it.each(['name', 'western', 'expression'])(
    "by %s is exact when the connection's character set lacks its letters",
    async (field) => {
      const narrow = await database.open({ charset: 'ascii_general_ci' });
      const options = { fields: { expression: { sql: 'LOWER(o.name)' } } };
      await expectWalks(narrow.createQueryBuilder(Old, 'o'), { order: by(field), size: 1 }, labels, options);
    },
  );
});

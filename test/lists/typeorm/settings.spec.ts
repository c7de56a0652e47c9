import { runInThisContext } from 'node:vm';
import { DataSource, EntitySchema } from 'typeorm';
import type { PagePosition } from '#listing';
import { describeDatabases } from '../../support/databases.js';
import { insertRows, useDatabase } from './support/database.js';
import { fillSamples, sampleEntity, unpaged } from './support/samples.js';
import { after, by, expectWalks, page } from './support/walk.js';

const SESSIONS = {
  postgres: [
    "SET TimeZone = 'Europe/London'; SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -3; SET bytea_output = escape",
    "SET TimeZone = 'Asia/Kolkata'; SET DateStyle = 'Postgres, MDY'; SET extra_float_digits = 0; SET bytea_output = hex",
  ],
  mysql: [
    "SET time_zone = '+05:30', lc_time_names = 'de_DE', sql_mode = 'ONLY_FULL_GROUP_BY,STRICT_ALL_TABLES'",
    "SET time_zone = '-11:00', collation_connection = 'utf8mb4_bin', max_sort_length = 512",
  ],
  sqlite: ['PRAGMA reverse_unordered_selects = ON', 'PRAGMA reverse_unordered_selects = OFF'],
};

/** Boundaries as version 1 wrote them, for the row of `frozen` whose label is 1. They travel in page tokens. */
const FROZEN: Record<string, (string | null)[]> = {
  postgres: ['1FVHc1', '0.5', null, '2026-01-01T00:00:00.000001', '1'],
  mysql: ['1FVHc1', '0.5', null, '2026-01-01 00:00:00.000001', '1'],
  sqlite: ['1FVHc1', 'r0.5', null, 't2026-01-01 00:00:00.000001', 'i1'],
};

// In London, one of the samples' times comes twice.
const ZONES = ['Europe/London', 'Pacific/Chatham', 'America/St_Johns'];

// Jest gives tests a copy of process.env, which the clock does not watch.
const realEnv = runInThisContext('process.env');
const { TZ } = realEnv;

afterEach(() => {
  if (TZ === undefined) delete realEnv.TZ;
  else realEnv.TZ = TZ;
});

describeDatabases('a boundary', (kind, create) => {
  const Sample = sampleEntity(kind);
  const Frozen = new EntitySchema<any>({
    name: 'frozen',
    columns: {
      n: { type: 'int', primary: true },
      at: { type: kind === 'postgres' ? 'timestamp' : 'datetime', precision: 6 },
      ratio: { type: 'double precision' },
      name: { type: 'varchar', nullable: true },
    },
  });
  const database = useDatabase(create, { entities: [Sample, Frozen], poolSize: 1 });

  beforeAll(() => fillSamples(database.dataSource, kind, 24));

  it('of version 1 is still read', async () => {
    const rows = [0, 1, 2].map((n) => ({ n, at: `2026-01-01 00:00:00.00000${n}`, ratio: 0.5, name: null }));
    await insertRows(database.dataSource, 'frozen', rows);
    const query = { order: by('-ratio', 'name', 'at'), size: 2 };
    const { items } = await page(database.dataSource.getRepository(Frozen), {
      ...query,
      position: { kind: 'after', boundary: FROZEN[kind]! },
    });
    expect(items).toMatchObject([{ n: 2 }]);
  });

  it.each(['instant', 'wall', 'day', 'double', 'single', 'bytes', 'name', 'body', 'state'])(
    'on %s is exact when each page is read under other session settings',
    async (field) => {
      const { dataSource } = database;
      const order = by(`${field}_or_null`);
      const plain = dataSource.createQueryBuilder(Sample, 's').select('s.n');
      for (const source of [plain, plain.clone().innerJoin(Sample, 'twin', 'twin.small = s.small')]) {
        const seen: number[] = [];
        for (let position: PagePosition = { kind: 'first' }; seen.length < 30;) {
          await dataSource.query(SESSIONS[kind][(seen.length / 2) % 2]!);
          const current = await page(source, { order, size: 2, position });
          seen.push(...current.items.map(({ n }) => n));
          if (!current.hasNext) break;
          position = after(current);
        }
        expect(seen).toEqual(await unpaged(dataSource, order));
      }
    },
  );

  it.each(['double', 'single', 'instant'])(
    'on an expression like %s is exact under those settings',
    async (field) => {
      const { dataSource } = database;
      const sql = `CASE WHEN sample.small <> 2 THEN sample.${dataSource.driver.escape(field)} END`;
      for (const settings of SESSIONS[kind]) {
        await dataSource.query(settings);
        const source = dataSource.createQueryBuilder(Sample, 'sample').select('sample.n');
        const expected = await unpaged(dataSource, by('x'), { x: sql });
        await expectWalks(source, { order: by('x'), size: 1 }, expected, { fields: { x: { sql } } });
      }
    },
  );

  it.each(['instant', 'wall', 'day'])(
    'on %s is exact when each page is read in another zone of the process',
    async (field) => {
      const [order, seen] = [by(field), [] as number[]];
      for (let position: PagePosition | undefined = { kind: 'first' }; position && seen.length < 30;) {
        realEnv.TZ = ZONES[seen.length % ZONES.length];
        const current = await page(database.dataSource.getRepository(Sample), { order, size: 1, position });
        seen.push(current.items[0].n);
        position = current.hasNext ? after(current) : undefined;
      }
      expect(seen).toEqual(await unpaged(database.dataSource, order));
    },
  );
});

it('names the drivers that can be paged when it is given another', async () => {
  const Item = new EntitySchema<any>({ name: 'item', columns: { n: { type: 'int', primary: true } } });
  const dataSource = new DataSource({ type: 'cockroachdb', timeTravelQueries: false, entities: [Item] });
  await (dataSource as any).buildMetadatas();
  await expect(page(dataSource.getRepository(Item))).rejects.toThrow(
    /"cockroachdb" is not supported. Use one of postgres, mysql/,
  );
});

import { randomUUID } from 'node:crypto';
import { CreateGuardiaOutbox } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import { databaseOptions } from '../../apps/ledger/src/database/database.options.js';
import { migrate } from '../../apps/ledger/src/database/migrate.js';
import { seed } from '../../apps/ledger/src/database/seed.js';
import { createDatabase, type ScratchDatabase } from '../support/databases.js';
import { startRelay } from '../support/relay.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { LEDGERS, outcome, times } from './support/client.js';
import { holdLedger } from './support/held-ledger.js';
import { describeSample, sql } from './support/sample.js';

// TypeORM's own comparison goes by the names of checks, not by what they say.
const DEFINITIONS = `
  SELECT pg_get_constraintdef(oid) AS text FROM pg_constraint WHERE conrelid IN ('ledgers'::regclass, 'entries'::regclass)
  UNION ALL SELECT indexdef FROM pg_indexes WHERE indexname LIKE '%\\_by\\_%' AND tablename IN ('ledgers', 'entries')
  ORDER BY 1`;

describeWith('postgres', 'the migrations', (adminUrl) => {
  let database: ScratchDatabase;
  let dataSource: DataSource;
  beforeEach(async () => {
    database = await createDatabase('postgres', adminUrl);
    dataSource = await new DataSource(databaseOptions(database.url!)).initialize();
  });
  afterEach(async () => {
    await dataSource.destroy();
    await database.drop();
  });

  it('run once when six instances start together', async () => {
    await times(6, () => migrate(database.url!));
    expect(await dataSource.query('SELECT name FROM migrations')).toHaveLength(dataSource.migrations.length);
  });

  it('make the schema that the entities declare', async () => {
    await migrate(database.url!);
    const { upQueries } = await dataSource.driver.createSchemaBuilder().log();
    expect(upQueries.map(({ query }) => query)).toEqual([]);

    const migrated = await dataSource.query(DEFINITIONS);
    await dataSource.synchronize(true);
    expect(migrated).toEqual(await dataSource.query(DEFINITIONS));
  });

  it('add the outbox to a database from before it, and keep its rows', async () => {
    const options = databaseOptions(database.url!);
    const migrations = (options.migrations as any[]).filter((each) => each !== CreateGuardiaOutbox);
    const earlier = await new DataSource({ ...options, migrations, migrationsRun: true }).initialize();
    await seed(earlier).finally(() => earlier.destroy());
    const rows = () =>
      dataSource.query('SELECT * FROM entries JOIN ledgers l ON l.entity_id = ledger_id ORDER BY 1');
    const before = await rows();
    await migrate(database.url!);
    expect(before).toHaveLength(1000);
    expect([await rows(), await dataSource.query('SELECT * FROM guardia_outbox')]).toEqual([before, []]);
  });

  it('can be undone', async () => {
    await migrate(database.url!);
    for (let left = dataSource.migrations.length; left > 0; left--) await dataSource.undoLastMigration();
    expect(await dataSource.query(`SELECT tablename FROM pg_tables WHERE schemaname = 'public'`)).toEqual([
      { tablename: 'migrations' },
    ]);
  });
});

describeSample('a lost database', (sample) => {
  it('costs a request whose connection is cut nothing but a retry', async () => {
    const { ana } = sample;
    const { data, path, entries } = await ana.ledger();
    const key = { 'idempotency-key': randomUUID() };
    const held = await holdLedger(sample.databaseUrl, data.entity_id);
    const cut = ana.post(entries, { amount: '5' }, key);
    await sql(sample.databaseUrl, 'SELECT pg_terminate_backend($1)', [await held.waiter()]);
    expect((await cut).status).toBeGreaterThanOrEqual(500);
    await held.release();

    expect(outcome(await ana.post(entries, { amount: '5' }, key))).toBe('201');
    expect(await ana.data(path)).toMatchObject({ balance: '5', version: 2 });
  });

  it('fails health and writes with 503, and service resumes without a restart', async () => {
    const relay = await startRelay(sample.databaseUrl);
    const instance = await sample.another({ DATABASE_URL: relay.url });
    const ana = sample.ana.at(instance);
    try {
      relay.setUp(false);
      expect(outcome(await ana.get('/health'))).toBe('503 DATABASE_UNAVAILABLE');
      expect(outcome(await ana.post(LEDGERS, { name: 'Savings' }))).toBe('503 STORE_UNAVAILABLE');
      const read = await ana.get(LEDGERS);
      expect(read.status).toBe(500);
      expect(read.text).not.toMatch(/connection|ECONN|SELECT/i);

      relay.setUp(true);
      await eventually(async () => (await ana.get('/health')).status === 200);
      expect(outcome(await ana.post(LEDGERS, { name: 'Savings' }))).toBe('201');
    } finally {
      await instance.stop();
      await relay.close();
    }
  });
});

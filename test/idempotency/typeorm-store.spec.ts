import { setTimeout as sleep } from 'node:timers/promises';
import { testStoreContract } from 'nestjs-guardia/testing';
import { CreateGuardiaRecords, guardiaRecordEntity, TypeOrmStore } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import { describeDatabases, type ScratchDatabase } from '../support/databases.js';
import { eventually } from '../support/waiting.js';

const record = (revision: string) => ({ revision, value: `value of ${revision}` });

describeDatabases('TypeOrmStore', (kind, createDatabase) => {
  let database: ScratchDatabase;
  let dataSource: DataSource;
  const opened: DataSource[] = [];
  const open = async (options: object) => {
    opened.push(await new DataSource({ ...database.options, ...options } as any).initialize());
    return opened.at(-1)!;
  };
  const countRows = async () =>
    Number((await dataSource.query('SELECT COUNT(*) AS n FROM guardia_records'))[0].n);

  beforeAll(async () => {
    database = await createDatabase();
    dataSource = await open({ migrations: [CreateGuardiaRecords], migrationsRun: true });
  });
  afterAll(async () => {
    for (const each of opened) await each.destroy();
    await database.drop();
  });

  describe('contract', () => testStoreContract(it, () => new TypeOrmStore(dataSource)));

  it("goes by the database's clock, not this process's", async () => {
    const store = new TypeOrmStore(dataSource);
    await store.insert('clock', record('a'), 60_000);
    // SQLite runs in this process, so there the two clocks are one.
    const skewMs = kind === 'sqlite' ? 0 : 3_600_000;
    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + skewMs);
    const found = await store.read('clock').finally(() => clock.mockRestore());
    expect(found).toEqual(record('a'));
  });

  it('removes expired records in small batches, and keeps the others', async () => {
    await dataSource.query('DELETE FROM guardia_records');
    const rows = Array.from({ length: 1200 }, (_, index) => `('old${index}', 'r', 'v', ${index})`);
    await dataSource.query(`INSERT INTO guardia_records VALUES ${rows.join(',')}`);
    const store = new TypeOrmStore(dataSource, { cleanUpIntervalMs: 30 });
    await store.insert('live', record('a'), 60_000);
    const statements = jest.spyOn(dataSource.logger, 'logQuery');
    await store.start();
    await eventually(async () => expect(await countRows()).toBe(1));
    await store.stop();
    const deletes = () => statements.mock.calls.filter(([sql]) => /^DELETE.*LIMIT 500/.test(sql)).length;
    const before = deletes();
    await sleep(100);
    expect(before).toBeGreaterThanOrEqual(3);
    expect(deletes()).toBe(before);
    expect(await store.read('live')).toEqual(record('a'));
    statements.mockRestore();
  });

  it('opens a frozen row', async () => {
    await dataSource.query(
      "INSERT INTO guardia_records (record_key, revision, content, expires_at_ms) VALUES ('frozen', 'r1', 'olá', 99999999999999)",
    );
    expect(await new TypeOrmStore(dataSource).read('frozen')).toEqual({ revision: 'r1', value: 'olá' });
  });

  it('names the migration when its table is missing', async () => {
    const store = new TypeOrmStore(await open({ entityPrefix: 'none_' }));
    await expect(store.start()).rejects.toThrow(/none_guardia_records does not exist.*CreateGuardiaRecords/);
  });

  it('needs no connection before it starts, and says so if there is none then', async () => {
    const store = new TypeOrmStore(new DataSource(database.options));
    await expect(store.start()).rejects.toThrow('its data source is not initialized');
  });

  it('has an entity and a migration that agree, under a prefix and a schema too', async () => {
    if (kind === 'postgres') await dataSource.query('CREATE SCHEMA billing');
    const placed = await open({
      entityPrefix: 'app_',
      ...(kind === 'postgres' && { schema: 'billing' }),
      entities: [guardiaRecordEntity(database.options.type)],
      migrations: [CreateGuardiaRecords],
      migrationsTableName: 'app_migrations',
      migrationsRun: true,
    });
    expect((await placed.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
    const store = new TypeOrmStore(placed);
    expect(await store.insert('placed', record('a'), 60_000)).toBeUndefined();
    await placed.undoLastMigration();
    await expect(store.start()).rejects.toThrow('does not exist');
    await placed.synchronize();
    expect(await store.insert('placed', record('b'), 60_000)).toBeUndefined();
  });
});

it('refuses a driver that it has no SQL for', () => {
  expect(() => guardiaRecordEntity('oracle')).toThrow(/"oracle" is not supported.*postgres, mysql/);
});

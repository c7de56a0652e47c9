import { runInThisContext } from 'node:vm';
import { Logger } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import { createDatabase, describeDatabases, type ScratchDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { Account, accountsOf, connect } from './fixtures.js';

// Jest gives tests a copy of process.env, which the clock does not watch.
const realEnv = runInThisContext('process.env');
const { TZ } = realEnv;
const { NODE_ENV } = process.env;

afterEach(() => {
  if (TZ === undefined) delete realEnv.TZ;
  else realEnv.TZ = TZ;
  process.env.NODE_ENV = NODE_ENV;
  jest.restoreAllMocks();
});

describeDatabases('times', (kind, create) => {
  let database: ScratchDatabase;
  let dataSource: DataSource;
  beforeAll(async () => {
    database = await create();
    dataSource = await connect(database, { poolSize: 1, ...(kind === 'mysql' && { timezone: 'Z' }) });
    if (kind === 'postgres') await dataSource.query("SET TIME ZONE 'Pacific/Chatham'");
    if (kind === 'mysql') await dataSource.query("SET time_zone = '+12:45'");
  });
  afterAll(async () => {
    await dataSource.destroy();
    await database.drop();
  });

  it('are the present when written in one zone and read in another', async () => {
    const accounts = accountsOf(dataSource).forTenant('acme');
    realEnv.TZ = 'America/New_York';
    expect(new Date(0).getTimezoneOffset()).toBe(300);
    const before = Date.now();
    const { entity_id } = await accounts.create({ name: 'Main' });
    await accounts.discard(entity_id);
    realEnv.TZ = 'Asia/Kathmandu';
    const { created_at, updated_at, discarded_at } = await accounts.get(entity_id, {
      includeDiscarded: true,
    });
    for (const time of [created_at, updated_at, discarded_at!]) {
      expect(time.getTime()).toBeGreaterThanOrEqual(before);
      expect(time.getTime()).toBeLessThanOrEqual(Date.now());
    }
  });

  // In New York the first two are both 01:30, and no clock shows the third's 02:30.
  it.each(['2026-11-01T05:30:00.123Z', '2026-11-01T06:30:00.123Z', '2026-03-08T02:30:00.999Z'])(
    'keep %s across a change of clocks',
    async (time) => {
      realEnv.TZ = 'America/New_York';
      const repository = dataSource.getRepository(Account);
      await repository.save(repository.create({ name: time, created_at: new Date(time) }));
      expect((await repository.findOneByOrFail({ name: time })).created_at.toISOString()).toBe(time);
    },
  );
});

describeWith('mysql', "MySQL without the driver's timezone", (url) => {
  let database: ScratchDatabase;
  beforeAll(async () => void (database = await createDatabase('mysql', url)));
  afterAll(() => database.drop());
  const start = async () => (await connect(database, { synchronize: false })).destroy();

  it('is refused in production where the process is not in UTC all year', async () => {
    process.env.NODE_ENV = 'production';
    realEnv.TZ = 'Europe/London';
    await expect(start()).rejects.toThrow("Add timezone: 'Z'");
    realEnv.TZ = 'UTC';
    await expect(start()).resolves.toBeUndefined();
  });

  it('warns once elsewhere', async () => {
    realEnv.TZ = 'America/Sao_Paulo';
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation();
    await start();
    expect(warn.mock.calls).toEqual([[expect.stringContaining("Add timezone: 'Z'")]]);
  });
});

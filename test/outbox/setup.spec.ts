import { setTimeout as sleep } from 'node:timers/promises';
import { CreateGuardiaOutbox, guardiaOutboxEntities, Outbox } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import { startPgBouncer } from '../idempotency/support/pgbouncer.js';
import { createDatabase, describeDatabases } from '../support/databases.js';
import { startRelay } from '../support/relay.js';
import { describeWith } from '../support/servers.js';
import { eventually, Stop } from '../support/waiting.js';
import { connectWithOutbox, labels, QUICK, Receiver, useOutboxes } from './support/outboxes.js';

describeDatabases("the outbox's tables", (kind, create) => {
  const world = useOutboxes(create);

  it('are the same from the migration and from the entities, under a prefix and a schema', async () => {
    const { options } = world.database;
    if (kind === 'postgres') await world.db.dataSource.query('CREATE SCHEMA "Shop"');
    const dataSource = await new DataSource({
      ...options,
      ...(kind === 'postgres' && { schema: 'Shop' }),
      entityPrefix: 'app_',
      entities: guardiaOutboxEntities(options.type),
      migrations: [CreateGuardiaOutbox],
      migrationsTableName: 'app_migrations',
    } as any).initialize();
    const receiver = new Receiver();
    const start = () => world.start({ receiver }, QUICK, dataSource);
    try {
      await expect(start()).rejects.toThrow(/app_guardia_outbox does not exist\. Add CreateGuardiaOutbox/);
      await dataSource.runMigrations();
      expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
      const { commit, drained, stop } = await start();
      await commit('a:0');
      await drained().finally(stop);
      expect(receiver.received).toEqual(['a:0']);
      await dataSource.undoLastMigration();
      await expect(start()).rejects.toThrow('does not exist');
    } finally {
      await dataSource.destroy();
    }
  });

  if (kind === 'sqlite') {
    it('are not saved again by sql.js while the relay is idle', async () => {
      const autoSaveCallback = jest.fn();
      const { dataSource } = await connectWithOutbox(world.database, { autoSave: true, autoSaveCallback });
      const { commit, drained, stop } = await world.start({ receiver: new Receiver() }, QUICK, dataSource);
      try {
        autoSaveCallback.mockClear();
        await sleep(300);
        expect(autoSaveCallback).not.toHaveBeenCalled();
        await commit('a:0').then(drained);
        expect(autoSaveCallback).toHaveBeenCalled();
      } finally {
        await stop().then(() => dataSource.destroy());
      }
    });
  }

  it('hold format 1, whose key hash is the first 52 bits of SHA-256', async () => {
    const receiver = new Receiver();
    await world.db.dataSource.query(
      `INSERT INTO guardia_outbox (key_hash, created_at_ms, format, destination, order_key, body)
       VALUES (2995892758063287, 0, 1, 'receiver', 'note/a', '{"id":"1","type":"t","data":{"label":"a:0"}}')`,
    );
    const { commit, drained } = await world.start({ receiver }, false);
    await commit('a:1');
    expect(
      await world.db.dataSource.query('SELECT DISTINCT key_hash, format FROM guardia_outbox'),
    ).toHaveLength(1);
    await world.start({ receiver });
    await drained();
    expect(receiver.received).toEqual(labels('a', 2));
  });

  it('keep the events of a destination that is gone, with a warning', async () => {
    await (await world.start({ old: new Receiver(), older: new Receiver() }, false)).commit('a:0');
    const { outbox } = await world.start({ old: new Receiver() });
    expect(world.logs).toEqual([expect.stringMatching(/^warn: .*"older", which this process does not have/)]);
    expect((await outbox.backlog()).destinations.older).toMatchObject({ size: 1 });
  });
});

describe('the options of the outbox', () => {
  const valid = { dataSource: new DataSource({ type: 'sqljs' }), destinations: { receiver: new Receiver() } };

  it.each([
    [{ dataSource: undefined }, 'no `dataSource`'],
    [{ destinations: {} }, 'no `destinations`'],
    [{ destinations: [new Receiver()] }, 'no `destinations`'],
    [{ destinations: { 'amqp://a:b@c': new Receiver() } }, 'the name of a destination is not valid'],
    [{ destinations: { broker: { emit() {} } } }, '"broker" has no deliver() method'],
    [{ destinations: { broker: { deliver() {}, accepts: ['a'] } } }, '`accepts` of the destination "broker"'],
    [{ relay: 'false' }, '`relay` is "false"'],
    [{ relay: { concurrency: 501 } }, 'relay.concurrency is 501'],
    [{ relay: { leaseMs: '5000' } }, 'relay.leaseMs is "5000"'],
  ])('refuse %j', (options: any, message) => {
    expect(() => new Outbox({ ...valid, ...options })).toThrow(message);
  });

  it('refuse a data source that is not initialized', async () => {
    await expect(new Outbox(valid).onModuleInit()).rejects.toThrow('not initialized');
  });
});

describeWith('postgres', "the relay's connections", (adminUrl) => {
  const world = useOutboxes(() => createDatabase('postgres', adminUrl));
  const opened: DataSource[] = [];
  const open = (options: object) => {
    opened.push(new DataSource({ ...world.database.options, ...options } as any));
    return opened.at(-1)!.initialize();
  };
  afterAll(() => Promise.all(opened.map((each) => each.isInitialized && each.destroy())));

  it('are not held during a delivery', async () => {
    const [dataSource, stop] = [await open({ poolSize: 1 }), new Stop()];
    const { commit } = await world.start({ receiver: new Receiver(() => stop.wait()) }, QUICK, dataSource);
    await commit('a:0');
    await stop.reached;
    expect(
      await dataSource.query(
        "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'",
      ),
    ).toEqual([]);
    stop.open();
  });

  it('carry three reads a second when it is idle, and no write', async () => {
    const statements: string[] = [];
    const dataSource = await open({ logger: { log() {}, logQuery: (sql: string) => statements.push(sql) } });
    await world.start({ receiver: new Receiver() }, true, dataSource);
    await sleep(1000);
    statements.length = 0;
    const startedAtMs = performance.now();
    await sleep(2000);
    expect(statements.length).toBeLessThanOrEqual(2 + (3 * (performance.now() - startedAtMs)) / 1000);
    expect(new Set(statements.map((sql) => sql.split(' ')[0]))).toEqual(new Set(['SELECT', 'WITH']));
  });

  it('are replaced when they go silent', async () => {
    const network = await startRelay(world.database.url!);
    const [dataSource, receiver] = [await open({ url: network.url, poolSize: 1 }), new Receiver()];
    const { stop } = await world.start({ receiver }, QUICK, dataSource);
    network.silence();
    const writer = await world.start({ receiver }, false);
    await writer.commit('a:0');
    await writer.drained();
    await stop()
      .then(() => dataSource.destroy())
      .finally(network.close);
    expect(world.logs.join()).toMatch('could not use the database');
  });

  describeWith('pgbouncer', 'behind PgBouncer in transaction mode', (program) => {
    it('serve two instances', async () => {
      const pooler = await startPgBouncer(program, world.database.url!, 2);
      const receiver = new Receiver();
      try {
        const sources = [await open({ url: pooler.url }), await open({ url: pooler.url })];
        const instances = await Promise.all(
          sources.map((source) => world.start({ receiver }, QUICK, source)),
        );
        await Promise.all(
          ['a', 'b', 'c', 'd'].map(async (key) => {
            for (const [index, label] of labels(key, 30).entries()) await instances[index % 2]!.commit(label);
          }),
        );
        await eventually(() => expect(receiver.received).toHaveLength(120));
        await Promise.all(instances.map(({ stop }) => stop()));
        expect([receiver.of('a'), receiver.of('d'), world.logs]).toEqual([
          labels('a', 30),
          labels('d', 30),
          [],
        ]);
        expect(await sources[0]!.query('SHOW synchronous_commit')).toEqual([{ synchronous_commit: 'on' }]);
      } finally {
        await pooler.stop();
      }
    });
  });
});

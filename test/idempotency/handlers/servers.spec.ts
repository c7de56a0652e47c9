import { setTimeout as sleep } from 'node:timers/promises';
import mysql, { type PoolOptions } from 'mysql2';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { startRelay } from '../../support/relay.js';
import { Stop } from '../../support/waiting.js';
import { describeBank, ignore, Row } from '../support/bank.js';
import { expectInProgress, underOneKey } from '../support/requests.js';

describeBank('a server that is not as in development', (bank, kind) => {
  async function relayed() {
    const relay = await startRelay(bank.database.url!);
    bank.later(relay.close);
    return relay;
  }

  it('keeps the leases of a full pool while a read replica is silent', async () => {
    const [stop, idempotent, replica] = [new Stop(), { leaseSeconds: 1 }, await relayed()];
    const elsewhere = await bank.serve(ignore, { idempotent, dataSource: bank.outside });
    const replication = { master: { url: bank.database.url }, slaves: [{ url: replica.url }] };
    await bank.reconnect({ url: undefined, replication, poolSize: 2 });
    const handler = () =>
      bank.db.transaction((manager) => manager.insert(Row, { tag: 'a' }).then(() => stop.wait()));
    const here = await bank.serve(handler, { idempotent });
    replica.pause();
    const sends = [here.withOneKey(), here.withOneKey()];
    const answers = Promise.all(sends.map((send) => send()));
    await stop.reached;
    await sleep(1800);
    const duplicate = await underOneKey(elsewhere, '/', sends[0]!.key)().finally(stop.open);
    await answers.finally(replica.resume);
    expectInProgress(duplicate);
  });

  it('commits more events over a slow link than it could write within storeTimeoutMs', async () => {
    const relay = await relayed();
    await bank.reconnect({ url: relay.url });
    const publish = await bank.publisher();
    const handler = async () => {
      for (let number = 0; number < 9000; number++) publish(String(number));
      relay.delayAnswers(60);
    };
    const { status } = await bank.run(handler, { guardia: { storeTimeoutMs: 1000 } });
    expect([status, (await bank.events()).length]).toEqual([201, 9000]);
  });

  if (kind !== 'mysql') return;

  it("commits the store's writes on its extra connection, where the server's default is autocommit=0", async () => {
    // Changing the server's own default would reach other tests, so a driver sets it for all pools but the app's.
    let isAppsPool = true;
    const createPool = (options: PoolOptions) => {
      const pool = mysql.createPool(options);
      return isAppsPool
        ? pool
        : pool.on('connection', (connection) => connection.query('SET autocommit = 0'));
    };
    await bank.reconnect({ poolSize: 1, driver: { ...mysql, createPool } });
    isAppsPool = false;
    const store = new TypeOrmStore(bank.db);
    await store.start();
    bank.later(() => store.stop());
    const busy = bank.db.createQueryRunner();
    await busy.connect();
    bank.later(() => busy.release());
    await store.insert('extra', { revision: 'a', value: 'kept' }, 60_000);
    expect(await new TypeOrmStore(bank.outside).read('extra')).toMatchObject({ value: 'kept' });
  });

  it.each(['autocommit = 0', "completion_type = 'CHAIN'", "completion_type = 'RELEASE'"])(
    'fails at startup with %s',
    async (setting) => {
      await bank.db.query(`SET ${setting}`);
      (bank.db.driver as any).pool.on('connection', (connection: any) => connection.query(`SET ${setting}`));
      await expect(bank.serve(ignore)).rejects.toThrow(/TypeOrmStore.*autocommit=.*completion_type=/s);
      await expect(bank.publisher()).rejects.toThrow(/Outbox.*autocommit=.*completion_type=/s);
    },
  );
});

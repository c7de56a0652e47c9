import { CreateGuardiaOutbox, Outbox, runInTransaction } from 'nestjs-guardia/typeorm';
import type { CloudEvent } from 'nestjs-guardia';
import { DataSource } from 'typeorm';
import { KEYS, oneForEachKey, sampleEvent, type Contender } from './contender.js';

const COLUMNS = 'created_at_ms, format, destination, order_key, body';

function open(url: string): Promise<DataSource> {
  const type = url.startsWith('mysql') ? 'mariadb' : 'postgres';
  return new DataSource({ type, url, migrations: [CreateGuardiaOutbox], migrationsRun: true }).initialize();
}

/** With the default options. */
export const guardia: Contender = {
  async prepare(url, { events, ownKeys, stuck = 0 }) {
    const dataSource = await open(url);
    const outbox = new Outbox({ dataSource, destinations: { sink: { async deliver() {} } }, relay: false });
    /** Publishes the first thousand, and copies them until there are `count`. */
    async function fill(first: CloudEvent[], count: number) {
      await runInTransaction(dataSource, async () => first.forEach((event) => outbox.add(event)));
      const [{ last }] = await dataSource.query('SELECT MAX(sequence) AS last FROM guardia_outbox');
      for (let copy = 1; copy < count / KEYS; copy++) {
        await dataSource.query(
          `INSERT INTO guardia_outbox (key_hash, ${COLUMNS}) SELECT key_hash + ${ownKeys ? copy * 1e9 : 0}, ${COLUMNS}
           FROM guardia_outbox WHERE sequence BETWEEN ${last - KEYS + 1} AND ${last} ORDER BY sequence`,
        );
      }
    }
    if (stuck > 0) await fill(Array(KEYS).fill(sampleEvent('stuck')), stuck);
    if (events > 0) await fill(oneForEachKey(), events);
    await dataSource.query(url.startsWith('mysql') ? 'ANALYZE TABLE guardia_outbox' : 'VACUUM ANALYZE');
    await dataSource.destroy();
  },

  async start(url, deliver) {
    const dataSource = await open(url);
    const outbox = new Outbox({ dataSource, destinations: { sink: { deliver } } });
    await outbox.onModuleInit();
    outbox.onApplicationBootstrap();
    return {
      commit: (event) => runInTransaction(dataSource, async () => outbox.add(event)),
      stop: () => outbox.beforeApplicationShutdown().then(() => dataSource.destroy()),
    };
  },
};

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Patch } from '@nestjs/common';
import { Redis } from 'ioredis';
import { Idempotent, MemoryStore, type GuardiaStore } from 'nestjs-guardia';
import { RedisStore } from 'nestjs-guardia/redis';
import { CreateGuardiaRecords, TypeOrmStore } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import { startApp, useApp } from '../support/app.js';
import { describeDatabases, type ScratchDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { callerOf, NoteLock, notesApp, NotesController } from './notes.js';

const statusesOf = async (requests: PromiseLike<{ status: number }>[]) =>
  (await Promise.all(requests)).map(({ status }) => status).sort();

function holdsAcrossInstances(createStore: () => GuardiaStore) {
  const first = useApp('express', () => notesApp({ store: createStore() }));
  const second = useApp('fastify', () => notesApp({ store: createStore() }));
  const brief = useApp('express', () => notesApp({ store: createStore(), locks: { ttlSeconds: 1 } }));
  const either = (index: number, name: string) => callerOf(index % 2 ? first : second, name);

  it('holds on one instance a lock that was taken on another', async () => {
    const id = randomUUID();
    await callerOf(first, 'acme/holder').lock(id).expect(200);
    await callerOf(second, 'acme/other').update(id).expect(423);
    await callerOf(second, 'acme/holder').unlock(id).expect(200);
    await callerOf(first, 'acme/other').update(id).expect(200);
  });

  it('gives the lock to one of 20 racing callers', async () => {
    const id = randomUUID();
    const racers = Array.from({ length: 20 }, (_, index) => either(index, `acme/${index}`).lock(id));
    expect(await statusesOf(racers)).toEqual([200, ...Array(19).fill(423)]);
  });

  it("counts each of its holder's racing LOCKs and UNLOCKs", async () => {
    const id = randomUUID();
    const race = (action: 'lock' | 'unlock', length: number) =>
      statusesOf(Array.from({ length }, (_, index) => either(index, 'acme/holder')[action](id)));
    expect(await race('lock', 10)).toEqual(Array(10).fill(200));
    expect(await race('unlock', 11)).toEqual([...Array(10).fill(200), 409]);
  });

  it('expires', async () => {
    const id = randomUUID();
    await callerOf(brief, 'acme/holder').lock(id).expect(200);
    await sleep(1100);
    await callerOf(second, 'acme/other').lock(id).expect(200);
  });
}

describe('locks on the memory store', () => {
  const store = new MemoryStore();
  holdsAcrossInstances(() => store);
});

describeWith('redis', 'locks on Redis', (url) => {
  const prefix = `guardia-test:${randomUUID()}:`;
  let client: Redis;
  beforeAll(() => void (client = new Redis(url)));
  afterAll(async () => {
    for (const key of await client.keys(`${prefix}*`)) await client.del(key);
    await client.quit();
  });
  describe('with two instances', () => holdsAcrossInstances(() => new RedisStore(client, { prefix })));
});

describeDatabases('locks', (kind, create) => {
  let database: ScratchDatabase;
  let dataSource: DataSource;
  beforeAll(async () => {
    database = await create();
    const options: any = {
      ...database.options,
      poolSize: 2,
      migrations: [CreateGuardiaRecords],
      migrationsRun: true,
    };
    dataSource = await new DataSource(options).initialize();
  });
  afterAll(async () => {
    await dataSource.destroy();
    await database.drop();
  });

  describe('with two instances', () => holdsAcrossInstances(() => new TypeOrmStore(dataSource)));

  if (kind === 'sqlite') return;

  it('checks the lock inside more shared transactions than the pool has connections', async () => {
    @Controller('notes/shared')
    class SharedController {
      @Patch(':id')
      @Idempotent({ transactional: true })
      @NoteLock()
      async update() {
        await dataSource.query('SELECT 1');
      }
    }
    const store = new TypeOrmStore(dataSource);
    const app = await startApp('fastify', notesApp({ store }, [SharedController, NotesController]));
    try {
      const id = randomUUID();
      await callerOf(app, 'acme/0').lock(id).expect(200);
      const writes = Array.from({ length: 20 }, (_, index) =>
        callerOf(app, `acme/${index % 2}`).update(`shared/${id}`),
      );
      expect(await statusesOf(writes)).toEqual([...Array(10).fill(200), ...Array(10).fill(423)]);
    } finally {
      await app.close();
    }
  });
});

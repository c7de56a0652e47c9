import { randomUUID } from 'node:crypto';
import { Controller, HttpException, Param, Post, Query } from '@nestjs/common';
import { EventPublisher, Idempotent, type CloudEvent } from 'nestjs-guardia';
import { CreateGuardiaRecords, runInTransaction, TypeOrmStore } from 'nestjs-guardia/typeorm';
import { defer } from 'rxjs';
import { DataSource } from 'typeorm';
import { ADAPTERS, useApp } from '../support/app.js';
import { describeDatabases, type ScratchDatabase } from '../support/databases.js';
import { announce } from './payments.js';

describeDatabases('events and transactions', (kind, create) => {
  let database: ScratchDatabase;
  let dataSource: DataSource;
  let emitted: CloudEvent[];
  /** For each event, whether its row could be read when it left. */
  let rowSeen: boolean[];

  const insert = (id: string) => dataSource.query(`INSERT INTO payments VALUES ('${id}')`);
  const exists = async (id: unknown) =>
    (await dataSource.query(`SELECT 1 FROM payments WHERE id = '${id}'`)).length > 0;
  const events = new EventPublisher({
    emit(_pattern, event) {
      emitted.push(event);
      return defer(async () => rowSeen.push(await exists(event.data.entity_id)));
    },
  });

  /** Announces first, and checks after a round trip that nothing has left. */
  async function pay(id: string, name = 'created') {
    announce(events, name, id);
    await insert(id);
    expect(emitted).toEqual([]);
  }

  beforeAll(async () => {
    database = await create();
    const options: any = { ...database.options, migrations: [CreateGuardiaRecords], migrationsRun: true };
    dataSource = await new DataSource(options).initialize();
    await dataSource.query('CREATE TABLE payments (id varchar(36) PRIMARY KEY)');
  });
  beforeEach(() => void ([emitted, rowSeen] = [[], []]));
  afterAll(async () => {
    await dataSource.destroy();
    await database.drop();
  });

  it('sends events after the commit, in order', async () => {
    await runInTransaction(dataSource, async () => {
      for (const name of ['first', 'second', 'third']) await pay(randomUUID(), name);
    });
    await events.flush();
    expect(emitted.map(({ type }) => type.split('.').pop())).toEqual(['first', 'second', 'third']);
    expect(rowSeen).toEqual([true, true, true]);
  });

  it('sends nothing after a rollback', async () => {
    const failing = runInTransaction(dataSource, () =>
      pay(randomUUID()).then(() => Promise.reject(new Error('no'))),
    );
    await expect(failing).rejects.toThrow(/^no$/);
    await events.flush();
    expect(emitted).toEqual([]);
  });

  it('drops the events of a savepoint that was rolled back, and sends the others', async () => {
    await runInTransaction(dataSource, async () => {
      await pay(randomUUID(), 'kept');
      const nested = dataSource.transaction(() =>
        pay(randomUUID(), 'dropped').then(() => Promise.reject(new Error('no'))),
      );
      await expect(nested).rejects.toThrow(/^no$/);
    });
    await events.flush();
    expect(emitted.map(({ type }) => type)).toEqual(['event.guardia.payment.kept']);
  });

  it('rolls the write back when its event is too large', async () => {
    const entity = { entity_type: 'PAYMENT', entity_id: randomUUID(), memo: 'a'.repeat(65_536) };
    const failing = runInTransaction(dataSource, async () => {
      await insert(entity.entity_id);
      events.publish({ name: 'created', entity, source: '/payments/1' });
    });
    await expect(failing).rejects.toThrow(RangeError);
    expect(await exists(entity.entity_id)).toBe(false);
  });

  if (kind === 'sqlite') return;

  describe.each(ADAPTERS)('in the shared transaction of a route on %s', (adapter) => {
    @Controller('payments')
    class SharedController {
      @Post(':id')
      @Idempotent({ transactional: true })
      async post(@Param('id') id: string, @Query('fail') status?: string) {
        await pay(id);
        if (status) throw new HttpException('refused', Number(status));
      }
    }
    const app = useApp(adapter, () => ({
      controllers: [SharedController],
      guardia: { store: new TypeOrmStore(dataSource) },
    }));
    const post = (query = '') =>
      app.http.post(`/payments/${randomUUID()}${query}`).set('Idempotency-Key', randomUUID());

    it('sends the event after the commit, with the trace id', async () => {
      const { headers } = await post().expect(201);
      await events.flush();
      expect(emitted).toMatchObject([{ traceid: headers['x-grd-trace-id'] }]);
      expect(rowSeen).toEqual([true]);
    });

    it.each([402, 503])('sends nothing after a %d, whether or not the refusal is stored', async (status) => {
      await post(`?fail=${status}`).expect(status);
      await events.flush();
      expect(emitted).toEqual([]);
    });
  });
});

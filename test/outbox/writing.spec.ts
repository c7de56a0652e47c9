import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, HttpException, Post } from '@nestjs/common';
import { EventPublisher, Idempotent } from 'nestjs-guardia';
import { Outbox, OutboxModule, runInTransaction } from 'nestjs-guardia/typeorm';
import { of } from 'rxjs';
import { DataSource, type EntityManager } from 'typeorm';
import { Note } from '../idempotency/support/notes.js';
import { withApp } from '../support/app.js';
import { describeDatabases } from '../support/databases.js';
import { eventually, Stop } from '../support/waiting.js';
import { connectWithOutbox, happened, labels, Receiver, useOutboxes } from './support/outboxes.js';

type Publish = (key: string, number: number | string, manager?: EntityManager) => void;
type Work = (manager: EntityManager, publish: Publish) => Promise<unknown>;

const fail = () => Promise.reject(new Error('failed'));

describeDatabases('writing to the outbox', (kind, create) => {
  const world = useOutboxes(create);
  const onServers = kind === 'sqlite' ? () => undefined : it;
  let receiver: Receiver;
  let started: Awaited<ReturnType<typeof world.start>>;
  const delivered = () => started.drained().then(() => receiver.received);

  beforeEach(async () => void (started = await world.start({ receiver: (receiver = new Receiver()) })));

  /** Makes the database refuse events, as a full disk or a missing grant would. */
  async function withoutTable(work: () => Promise<unknown>) {
    await started.stop();
    await world.db.dataSource.query('ALTER TABLE guardia_outbox RENAME TO away');
    await work().finally(() => world.db.dataSource.query('ALTER TABLE away RENAME TO guardia_outbox'));
  }

  const TRANSACTIONS: Record<string, (work: Work) => Promise<unknown>> = {
    runInTransaction: (work) =>
      runInTransaction(world.db.dataSource, (manager) =>
        work(manager, (key, number) => started.events.publish(happened(key, number))),
      ),
    'dataSource.transaction': (work) =>
      world.db.dataSource.transaction((outer) =>
        work(outer, (key, number, manager = outer) =>
          started.events.publish(happened(key, number), { manager }),
        ),
      ),
  };

  describe.each(Object.entries(TRANSACTIONS))('in %s', (_, transaction) => {
    it('sends nothing before the commit, and everything after it', async () => {
      await transaction(async (_, publish) => {
        for (let number = 0; number < 700; number++) publish('a', number);
        await sleep(150);
        expect(receiver.attempts).toEqual([]);
      });
      expect(await delivered()).toEqual(labels('a', 700));
    });

    it('leaves no event after a rollback, not even for the next transaction', async () => {
      await expect(transaction(async (_, publish) => (publish('a', 0), fail()))).rejects.toThrow('failed');
      await transaction(async (_, publish) => publish('a', 1));
      expect([await delivered(), world.logs]).toEqual([['a:1'], []]);
    });

    it('drops the events of nested transactions that roll back', async () => {
      await transaction(async (manager, publish) => {
        await manager
          .transaction(async (inner) => (publish('a', 'first of all', inner), fail()))
          .catch(() => null);
        publish('a', 0);
        await manager.transaction(async (inner) => {
          publish('a', 1, inner);
          await inner
            .transaction(async (last) => (publish('a', 'innermost', last), fail()))
            .catch(() => null);
        });
        await manager
          .transaction((inner) =>
            inner.transaction(async (last) => publish('a', 'released', last)).then(fail),
          )
          .catch(() => null);
        publish('a', 2);
      });
      expect(await delivered()).toEqual(labels('a', 3));
    });

    it('follows savepoints that are written in SQL, and takes no text for one', async () => {
      await transaction(async (manager, publish) => {
        await manager.query('SAVEPOINT early');
        publish('a', 'early');
        await manager.query('ROLLBACK TO SAVEPOINT early');
        publish('a', 0);
        await manager.query('/* mine */ savepoint Mine;');
        for (const attempt of ['once', 'twice']) {
          publish('a', attempt);
          await manager.query('rollback to savepoint mine');
        }
        await manager.query("INSERT INTO notes (text) VALUES ('x; ROLLBACK TO SAVEPOINT early; COMMIT')");
        publish('a', 1);
      });
      expect(await delivered()).toEqual(labels('a', 2));
    });

    it('fails the transaction if the event cannot be stored', async () => {
      await withoutTable(() =>
        expect(
          transaction(async (manager, publish) => {
            await manager.save(Note, { text: 'payment' });
            publish('a', 0);
          }),
        ).rejects.toThrow('guardia_outbox'),
      );
      expect(await world.db.count('payment')).toBe(0);
    });

    onServers('goes by the order of the changes, even where publish comes before the change', async () => {
      const { id } = await world.db.notes.save({ text: '' });
      await started.stop();
      const change = (number: number, waitMs: number) =>
        transaction(async (manager, publish) => {
          publish('a', number);
          await sleep(waitMs);
          await manager.query(`UPDATE notes SET text = CONCAT(text, 'a:${number} ') WHERE id = ${id}`);
        });
      await Promise.all([60, 10, 40, 0, 10, 10].map((waitMs, number) => change(number, waitMs)));
      await world.start({ receiver });
      const { text } = await world.db.notes.findOneByOrFail({ id });
      expect(await delivered()).toEqual(text.trim().split(' '));
    });

    onServers('does not skip a transaction that commits late', async () => {
      const stop = new Stop();
      const late = transaction(async (_, publish) => (publish('a', 'late'), stop.wait()));
      await stop.reached;
      await transaction(async (_, publish) => publish('a', 'prompt'));
      await delivered();
      stop.open();
      await late;
      expect(await delivered()).toEqual(['a:prompt', 'a:late']);
    });
  });

  it('refuses an event outside a transaction, also when the manager was forgotten', async () => {
    const { dataSource } = world.db;
    const publish = (options = {}) => started.events.publish(happened('a', 0), options);
    const OUTSIDE = /event\.guardia\.note\.changed was published outside a transaction/;
    expect(publish).toThrow(OUTSIDE);
    expect(() => publish({ manager: dataSource.manager })).toThrow(OUTSIDE);
    await expect(dataSource.transaction(async () => publish())).rejects.toThrow(OUTSIDE);
    const ended = await dataSource.transaction(async (manager) => manager);
    expect(() => publish({ manager: ended })).toThrow(OUTSIDE);
    expect(await delivered()).toEqual([]);
  });

  it("refuses another data source's transaction, and an order key that is none", async () => {
    const other = await new DataSource({ type: 'sqljs' }).initialize();
    const publish = (options: object) => started.events.publish(happened('a', 0), options);
    await expect(other.transaction(async (manager) => publish({ manager }))).rejects.toThrow(
      "outbox's data source",
    );
    await expect(runInTransaction(other, async () => publish({}))).rejects.toThrow('outside a transaction');
    await other.destroy();
    for (const orderKey of ['', 7, null, 'a\0'])
      expect(() => publish({ orderKey })).toThrow('needs an order key');
  });

  it('stores what was published, whatever becomes of the returned event', async () => {
    await runInTransaction(world.db.dataSource, async () => {
      started.events.publish(happened('a', 0)).data.label = 'changed';
    });
    expect(await delivered()).toEqual(['a:0']);
  });

  it("follows a query runner of the app's through several transactions", async () => {
    const runner = world.db.dataSource.createQueryRunner();
    for (const [number, end] of (['commit', 'rollback', 'commit'] as const).entries()) {
      await runner.startTransaction();
      started.events.publish(happened('a', number), { manager: runner.manager });
      await runner[`${end}Transaction`]();
    }
    await runner.release();
    expect(await delivered()).toEqual(['a:0', 'a:2']);
  });

  it('takes the events that a subscriber publishes up to the commit', async () => {
    const { dataSource } = world.db;
    const publish = (number: number) => (event: any) =>
      void started.events.publish(happened('a', number), { manager: event.manager });
    dataSource.subscribers.push({ afterInsert: publish(0), beforeTransactionCommit: publish(1) });
    await world.db.notes.save({ text: 'payment' }).finally(() => dataSource.subscribers.pop());
    expect(await delivered()).toEqual(labels('a', 2));
  });

  it('keeps the events before a nested transaction whose release fails', async () => {
    const outer = TRANSACTIONS['dataSource.transaction']!(async (manager, publish) => {
      publish('a', 0);
      const spoil = (inner: EntityManager) => inner.query('SELECT 1 FROM missing').catch(() => undefined);
      await manager.transaction(spoil).catch(() => undefined);
    });
    // TypeORM 0.3.20 answers the failed release by rolling back the whole transaction.
    const isLost = kind === 'postgres' && process.env.TEST_TYPEORM === '0.3';
    await (isLost ? expect(outer).rejects.toThrow('not started') : outer);
    expect(await delivered()).toEqual(isLost ? [] : ['a:0']);
  });

  it('fails the commit after a rollback to a savepoint that does not exist', async () => {
    const work: Work = async (manager, publish) => {
      publish('a', 0);
      await manager.query('ROLLBACK TO SAVEPOINT missing').catch(() => undefined);
    };
    await expect(TRANSACTIONS['dataSource.transaction']!(work)).rejects.toThrow(/savepoint/i);
  });

  onServers('stores no event once the database has ended the transaction', async () => {
    const [first, second] = await world.db.notes.save([{ text: '' }, { text: '' }]);
    const locked = [new Stop(), new Stop()];
    const outcomes = await Promise.allSettled(
      [
        [first, second],
        [second, first],
      ].map(([mine, theirs], index) =>
        TRANSACTIONS['dataSource.transaction']!(async (manager, publish) => {
          await manager.update(Note, mine!.id, { text: `a:${index}` });
          locked[index]!.open();
          await locked[1 - index]!.wait();
          // One of the two loses the deadlock, and carries on.
          await manager.update(Note, theirs!.id, { text: `a:${index}` }).catch(() => undefined);
          publish('a', index);
        }),
      ),
    );
    expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    expect(await delivered()).toEqual([(await world.db.notes.findOneByOrFail({ id: first!.id })).text]);
  });

  it('keeps its events through a BEGIN inside the transaction', async () => {
    await TRANSACTIONS['dataSource.transaction']!(async (manager, publish) => {
      await manager.save(Note, { text: 'payment' });
      publish('a', 0);
      // PostgreSQL only warns, MySQL commits and begins anew, and SQLite refuses.
      await manager.query('BEGIN').catch(() => undefined);
      publish('a', 1);
    });
    expect([await delivered(), await world.db.count('payment')]).toEqual([labels('a', 2), 1]);
  });

  it('keeps an event that came during a rollback out of the next transaction', async () => {
    // A data source of its own, since on SQLite the shared query runner has had events before.
    const dataSource = await connectWithOutbox(world.database).then((each) => each.dataSource);
    const { events, outbox, stop } = await world.start({ receiver }, false, dataSource);
    const runner = dataSource.createQueryRunner();
    try {
      await runner.startTransaction();
      const late = ({ query }: { query: string }) =>
        void (query === 'ROLLBACK' && events.publish(happened('a', 'late'), { manager: runner.manager }));
      dataSource.subscribers.push({ beforeQuery: late });
      await runner.rollbackTransaction();
      await runner.manager.transaction(async () => undefined);
      expect([(await outbox.backlog()).size, receiver.attempts]).toEqual([0, []]);
      expect(world.logs).toEqual([expect.stringContaining('while its transaction was ending')]);
    } finally {
      await runner.release().then(stop);
      await dataSource.destroy();
    }
  });

  if (kind === 'sqlite') {
    it.each(Object.entries(TRANSACTIONS))(
      'stores no event once SQLite has rolled back %s',
      async (_, run) => {
        const { id } = await world.db.notes.save({ text: '' });
        await run(async (_, publish) => publish('a', 0));
        const rolledBack = run(async (manager, publish) => {
          await manager.save(Note, { text: 'payment' });
          publish('a', 'rolled back');
          await manager
            .query(`INSERT OR ROLLBACK INTO notes (id, text) VALUES (${id}, '')`)
            .catch(() => null);
        });
        await expect(rolledBack).rejects.toThrow(/database has (already )?ended/);
        await run(async (_, publish) => publish('a', 1));
        expect([await delivered(), await world.db.count('payment')]).toEqual([labels('a', 2), 0]);
      },
    );
  } else if (kind !== 'postgres') {
    it.each(Object.entries(TRANSACTIONS))("finds its table after a tenant's USE in %s", async (_, run) => {
      const [tenant, { dataSource }] = [await create(), await connectWithOutbox(world.database)];
      try {
        const theirs = await connectWithOutbox(tenant);
        const [{ name }] = await theirs.dataSource.query('SELECT DATABASE() AS name');
        await theirs.dataSource.destroy();
        const { events } = await world.start({ receiver }, false, dataSource);
        const work = async (manager: EntityManager) => {
          await manager.query(`USE ${name}`);
          events.publish(happened('a', 0), { manager });
        };
        await (run === TRANSACTIONS.runInTransaction
          ? runInTransaction(dataSource, work)
          : dataSource.transaction(work));
        expect(await delivered()).toEqual(['a:0']);
      } finally {
        await dataSource.destroy().then(tenant.drop);
      }
    });
  } else {
    it.each(Object.entries(TRANSACTIONS))(
      'finds its table under the search path of a tenant in %s',
      async (_, run) => {
        await run(
          async (manager, publish) => (publish('a', 0), manager.query('SET LOCAL search_path TO tenant')),
        );
        expect(await delivered()).toEqual(['a:0']);
      },
    );
  }

  onServers('commits the event with the response of an idempotent route, or not at all', async () => {
    const { dataSource, store, notes } = world.db;
    let handle: (events: EventPublisher) => Promise<unknown>;

    @Controller()
    class PaymentsController {
      constructor(private readonly events: EventPublisher) {}

      @Post()
      @Idempotent({ transactional: true })
      async pay() {
        await notes.save({ text: 'payment' });
        await handle(this.events);
      }
    }
    await started.stop();
    const outbox = OutboxModule.forRootAsync({
      useFactory: () => ({ dataSource, destinations: { receiver } }),
    });
    const setup = { imports: [outbox], controllers: [PaymentsController], guardia: { store } };
    await withApp('fastify', setup, async ({ http, app }) => {
      const pay = (key = randomUUID()) => http.post('/').set('Idempotency-Key', key);
      const key = randomUUID();
      handle = async (events) => {
        events.publish(happened('a', 0));
        await dataSource
          .transaction(async () => (events.publish(happened('a', 'nested')), fail()))
          .catch(() => null);
        await dataSource.transaction(async (manager) => events.publish(happened('a', 1), { manager }));
      };
      const { headers } = await pay(key).expect(201);
      await pay(key).expect('Idempotent-Replayed', 'true');
      for (const status of [422, 500]) {
        handle = async (events) => (
          events.publish(happened('a', status)),
          Promise.reject(new HttpException('no', status))
        );
        await pay().expect(status);
      }
      await eventually(async () => expect((await app.get(Outbox).backlog()).size).toBe(0));
      expect(receiver.received).toEqual(labels('a', 2));
      expect(receiver.attempts[0]!.event).toMatchObject({
        idempotencykey: key,
        traceid: headers['x-grd-trace-id'],
      });

      handle = async (events) => events.publish(happened('a', 'unstored'));
      await withoutTable(async () => expect((await pay()).status).toBeGreaterThanOrEqual(500));
      expect(await world.db.count('payment')).toBe(1);
    });
  });
});

it('refuses a manager where there is no outbox to tie the event to its transaction', () => {
  const emit = jest.fn(() => of(undefined));
  expect(() => new EventPublisher({ emit }).publish(happened('a', 0), { manager: {} })).toThrow(
    'only an outbox',
  );
  expect(emit).not.toHaveBeenCalled();
});

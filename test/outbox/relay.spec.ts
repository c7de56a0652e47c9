import { setTimeout as sleep } from 'node:timers/promises';
import { runInTransaction } from 'nestjs-guardia/typeorm';
import { defer, EMPTY, Observable, throwError } from 'rxjs';
import { describeDatabases } from '../support/databases.js';
import { eventually, Stop } from '../support/waiting.js';
import { happened, labels, QUICK, Receiver, refusing, useOutboxes } from './support/outboxes.js';

const NEVER = new Promise(() => undefined);
const keys = (count: number, prefix = 'k') =>
  Array.from({ length: count }, (_, index) => `${prefix}${index}`);

describeDatabases('the outbox relay', (_, create) => {
  const world = useOutboxes(create);
  const count = async (table: string) =>
    Number((await world.db.dataSource.query(`SELECT COUNT(*) AS size FROM ${table}`))[0].size);

  it('delivers what publish returned, at once and with no poll, and leaves no row', async () => {
    const receiver = new Receiver();
    const { events, drained } = await world.start({ receiver }, { pollIntervalMs: 600_000 });
    // By now the polls that follow the start are far apart.
    await sleep(1600);
    const data = { label: 'ação 🧾 \0 \ud800 \' " \\ ? $1', amount: 2n ** 63n };
    const event = await runInTransaction(world.db.dataSource, async () =>
      events.publish({ ...happened('a', 0), data }, { orderKey: "cliente 'São' 🧾?" }),
    );
    await eventually(() => expect(receiver.attempts).toHaveLength(1), 1000);
    expect(receiver.attempts[0]).toMatchObject({
      event,
      attempt: { body: JSON.stringify(event), orderKey: "cliente 'São' 🧾?" },
    });
    await drained();
    await eventually(async () => expect(await count('guardia_outbox_keys')).toBe(0));
  });

  it('shares a backlog between instances, in order for each key and with no repeat', async () => {
    const [all, busy, shares] = [new Receiver(), new Set<string>(), [0, 0, 0]];
    all.react = async (label, { orderKey }) => {
      if (busy.has(orderKey)) throw new Error(`${label} began before the event ahead of it had ended.`);
      busy.add(orderKey);
      await sleep(1).finally(() => busy.delete(orderKey));
    };
    const writer = await world.start({ all }, false);
    await writer.commit(...keys(60).flatMap((key) => labels(key, 45)), ...labels('hot', 600));
    for (const index of shares.keys()) {
      const deliver: Receiver['deliver'] = (...args) => (shares[index]!++, all.deliver(...args));
      await world.start({ all: { deliver } }, { ...QUICK, concurrency: 8 });
    }
    await writer.drained();
    for (const key of keys(60)) expect(all.of(key)).toEqual(labels(key, 45));
    expect(all.of('hot')).toEqual(labels('hot', 600));
    expect(world.logs).toEqual([]);
    expect(Math.min(...shares)).toBeGreaterThan(0);
  });

  it('orders by the key that publish names, across entities', async () => {
    const receiver = new Receiver((label) => sleep(label === 'a:0' ? 50 : 0));
    const { events, drained } = await world.start({ receiver });
    await runInTransaction(world.db.dataSource, async () => {
      for (const key of ['a', 'b']) events.publish(happened(key, 0), { orderKey: 'both' });
      events.publish(happened('c', 0));
    });
    await drained();
    expect(receiver.received).toEqual(['c:0', 'a:0', 'b:0']);
  });

  it('delivers a row that appears behind others that it has delivered', async () => {
    const receiver = new Receiver();
    const writer = await world.start({ receiver }, false);
    await writer.commit('a:0', 'b:0');
    await world.db.dataSource.query(
      "UPDATE guardia_outbox SET destination = 'hidden' WHERE order_key = 'note/a'",
    );
    await world.start({ receiver });
    await eventually(() => expect(receiver.received).toEqual(['b:0']));
    await world.db.dataSource.query("UPDATE guardia_outbox SET destination = 'receiver'");
    await writer.drained();
    expect(receiver.received).toEqual(['b:0', 'a:0']);
  });

  it('delivers an event that another instance wrote to a key that this one holds', async () => {
    const stop = new Stop();
    const receiver = new Receiver((label) => label === 'a:0' && stop.wait());
    const settings = { pollIntervalMs: 600_000 };
    const [here, there] = [
      await world.start({ receiver }, settings),
      await world.start({ receiver }, settings),
    ];
    await here.commit('a:0');
    await stop.reached;
    await there.commit('a:1');
    await sleep(1600);
    stop.open();
    await eventually(() => expect(receiver.received).toEqual(labels('a', 2)), 1000);
  });

  it.each([
    ['fails', refusing('stuck')],
    ['hangs', (label: string) => label.startsWith('stuck') && sleep(2500)],
  ])('lets other keys pass one that %s', async (_, react) => {
    const receiver = new Receiver(react);
    const { commit } = await world.start({ receiver }, { ...QUICK, concurrency: 2 });
    await commit(...labels('stuck', 700));
    await commit(...keys(30).flatMap((key) => labels(key, 2)));
    await eventually(() => expect(receiver.received).toHaveLength(60));
    expect(receiver.of('stuck')).toEqual([]);
    expect(receiver.attempts.filter(({ label }) => /^stuck:[1-9]/.test(label))).toEqual([]);
  });

  it('finds free keys among many more that are held up', async () => {
    const receiver = new Receiver(refusing('stuck'));
    const writer = await world.start({ receiver }, false);
    await writer.commit(...keys(1500, 'stuck').map((key) => `${key}:0`));
    await world.start({ receiver }, { ...QUICK, maxAttempts: 1 });
    await eventually(async () => expect((await writer.outbox.backlog()).deadLetters).toBe(1500));
    await writer.commit(...keys(20).map((key) => `${key}:0`));
    await eventually(() => expect(receiver.received).toHaveLength(20));
  });

  it('keeps room for healthy keys while retries hang', async () => {
    const receiver = new Receiver(refusing('stuck'));
    const { commit } = await world.start({ receiver }, { ...QUICK, concurrency: 4 });
    await commit(...keys(8, 'stuck').map((key) => `${key}:0`));
    await eventually(() => expect(new Set(receiver.attempts.map(({ label }) => label)).size).toBe(8));
    const stop = new Stop();
    receiver.react = (label) => label.startsWith('stuck') && stop.wait();
    await sleep(300);
    await commit('a:0');
    await eventually(() => expect(receiver.received).toEqual(['a:0']), 3000);
    stop.open();
  });

  it('gives each destination its events whatever the other does, and leaves out what one does not accept', async () => {
    const [down, up] = [new Receiver(refusing('')), new Receiver()];
    const picky = Object.assign(new Receiver(), { accepts: (event: any) => event.subject === 'note/b' });
    const { commit, outbox, drained } = await world.start({ down, up, picky });
    await commit('a:0', 'a:1', 'b:0');
    await eventually(async () =>
      expect(await outbox.backlog()).toMatchObject({ size: 3, destinations: { down: { size: 3 } } }),
    );
    down.react = () => undefined;
    await drained();
    expect([down.of('a'), up.of('a'), picky.received]).toEqual([labels('a', 2), labels('a', 2), ['b:0']]);
  });

  it.each([undefined, null, Promise.resolve(false)])(
    'neither sends nor drops an event for which accepts returns %p',
    async (answer) => {
      const receiver = Object.assign(new Receiver(), { accepts: () => answer as never });
      const { commit, outbox } = await world.start({ receiver }, { ...QUICK, maxAttempts: 1 });
      await commit('a:0');
      await eventually(async () =>
        expect(await outbox.deadLetters.list()).toMatchObject([
          { cause: expect.stringContaining('must return true or false') },
        ]),
      );
      expect(receiver.attempts).toEqual([]);
    },
  );

  it('runs an Observable that deliver returns, and retries if it fails or outlasts the timeout', async () => {
    const dropped = jest.fn();
    const answers = [throwError(() => new Error('refused')), new Observable(() => dropped), EMPTY];
    const destination = { deliver: async () => defer(() => answers.shift()!) };
    const { commit, drained } = await world.start({ destination }, { ...QUICK, timeoutMs: 200 });
    await commit('a:0');
    await drained();
    expect([answers.length, dropped.mock.calls.length]).toEqual([0, 1]);
  });

  it('keeps its lease through a delivery that outlasts it', async () => {
    const receiver = new Receiver(() => sleep(2000));
    // It does not poll, so it could not take its own lapsed lease before the other does.
    const { commit, drained } = await world.start({ receiver }, { leaseMs: 900, pollIntervalMs: 600_000 });
    await commit('a:0');
    await eventually(() => expect(receiver.attempts).toHaveLength(1));
    await world.start({ receiver });
    await drained();
    expect(receiver.attempts).toHaveLength(1);
  });

  it('takes over the keys of a dead instance after their lease, and not before', async () => {
    const receiver = new Receiver();
    const writer = await world.start({ receiver }, false);
    await writer.commit('a:0', 'a:1');
    const leaseEndMs = Date.now() + 500;
    await world.db.dataSource.query(
      `INSERT INTO guardia_outbox_keys (destination, key_hash, owner, due_at_ms)
       SELECT DISTINCT destination, key_hash, 'dead', ${leaseEndMs} FROM guardia_outbox`,
    );
    receiver.react = () => expect(Date.now()).toBeGreaterThanOrEqual(leaseEndMs - 2);
    await world.start({ receiver });
    await writer.drained();
    expect(receiver.attempts.map(({ label }) => label)).toEqual(labels('a', 2));
  });

  it('finishes the delivery under way at shutdown, hands the rest back, and closes the destination', async () => {
    const [stop, close] = [new Stop(), jest.fn()];
    const first = Object.assign(new Receiver(() => stop.wait()), { close });
    const leaving = await world.start({ receiver: first }, { leaseMs: 600_000 });
    await leaving.commit(...labels('a', 3));
    await stop.reached;
    const stopped = leaving.stop();
    await sleep(50);
    expect(close).not.toHaveBeenCalled();
    stop.open();
    await stopped;
    await leaving.commit('a:3');
    const second = new Receiver();
    await (await world.start({ receiver: second })).drained();
    expect([first.received, second.received]).toEqual([['a:0'], ['a:1', 'a:2', 'a:3']]);
    expect(close).toHaveBeenCalledTimes(1);
  });

  it('gives up a delivery that hangs at shutdown, and does not count it as an attempt', async () => {
    const receiver = new Receiver(() => NEVER);
    const leaving = await world.start({ receiver }, { timeoutMs: 600_000, leaseMs: 600_000, maxAttempts: 1 });
    await leaving.commit('a:0');
    await eventually(() => expect(receiver.attempts).toHaveLength(1));
    await leaving.stop();
    expect(receiver.attempts[0]!.attempt.signal.aborted).toBe(true);
    await (await world.start({ receiver: new Receiver() })).drained();
  });

  it('goes on after the database has refused its statements, and repeats nothing', async () => {
    const { dataSource } = world.db;
    const stop = new Stop();
    const receiver = new Receiver((label) => label === 'a:0' && stop.wait());
    const { commit, drained } = await world.start({ receiver });
    await commit('a:0', 'a:1');
    await stop.reached;
    await dataSource.query('ALTER TABLE guardia_outbox RENAME TO away');
    stop.open();
    await eventually(() => expect(world.logs.join()).toMatch('"receiver" could not use the database'));
    await dataSource.query('ALTER TABLE away RENAME TO guardia_outbox');
    await commit('a:2');
    await drained();
    expect(receiver.received).toEqual(labels('a', 3));
  });
});

import { setTimeout as sleep } from 'node:timers/promises';
import type { Outbox } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../support/databases.js';
import { eventually } from '../support/waiting.js';
import { labels, QUICK, Receiver, refusing, useOutboxes } from './support/outboxes.js';

const deadLetters = (outbox: Outbox, count: number) =>
  eventually(async () => {
    const all = await outbox.deadLetters.list();
    expect(all).toHaveLength(count);
    return all;
  });

describeDatabases('failed deliveries', (_, create) => {
  const world = useOutboxes(create);
  const gapsMs = ({ attempts }: Receiver) =>
    attempts.slice(1).map(({ atMs }, index) => atMs - attempts[index]!.atMs);

  it('are retried with the same body after waits that double, and end as a dead letter', async () => {
    const receiver = new Receiver(() => {
      throw new Error('no route to amqp://app:s3cr@t@broker/\nforged line 🧾', {
        cause: { code: 'EHOSTUNREACH' },
      });
    });
    const { commit, outbox } = await world.start({ receiver }, { firstRetryMs: 100, maxAttempts: 4 });
    const [event] = await commit('a:0', 'a:1');
    expect(await deadLetters(outbox, 1)).toEqual([
      {
        id: expect.any(String),
        destination: 'receiver',
        orderKey: 'note/a',
        event,
        body: JSON.stringify(event),
        attempts: 4,
        cause: 'no route to amqp://***@broker/ forged line 🧾: EHOSTUNREACH',
        failedAt: expect.any(Date),
      },
    ]);
    expect(receiver.attempts.map(({ attempt }) => attempt.body)).toEqual(
      Array(4).fill(JSON.stringify(event)),
    );
    for (const [index, gapMs] of gapsMs(receiver).entries()) expect(gapMs).toBeGreaterThan(48 * 2 ** index);
    expect(world.logs.at(-1)).toMatch(
      new RegExp(`^error: The event ${event!.id} .*${event!.traceid}.*dead letter`),
    );
    expect(world.logs.join()).not.toMatch('s3cr');
  });

  it('come back at different times, and are logged sparingly', async () => {
    const receiver = new Receiver(refusing(''));
    const { commit } = await world.start({ receiver }, { firstRetryMs: 600_000 });
    await commit(...Array.from({ length: 30 }, (_, index) => `k${index}:0`));
    const rows = await eventually(async () => {
      const all = await world.db.dataSource.query(
        'SELECT due_at_ms - failed_at_ms AS wait_ms FROM guardia_outbox_keys WHERE attempts = 1',
      );
      expect(all).toHaveLength(30);
      return all.map(({ wait_ms }: any) => Number(wait_ms));
    });
    expect(new Set(rows).size).toBeGreaterThan(25);
    expect([Math.min(...rows) >= 300_000, Math.max(...rows) <= 600_000]).toEqual([true, true]);
    expect(world.logs.length).toBeLessThan(5);
  });

  it('wait as long as the error asks', async () => {
    const receiver = new Receiver(
      () => receiver.attempts.length === 1 && Promise.reject({ retryAfterMs: 400 }),
    );
    const { commit, drained } = await world.start({ receiver });
    await commit('a:0');
    await drained();
    expect(gapsMs(receiver)[0]).toBeGreaterThan(395);
  });

  it('count their attempts for each event, not for the key', async () => {
    const receiver = new Receiver(() => receiver.attempts.length % 2 === 1 && Promise.reject(undefined));
    const { commit, drained } = await world.start({ receiver }, { ...QUICK, maxAttempts: 2 });
    await commit(...labels('a', 4));
    await drained();
    expect(receiver.received).toEqual(labels('a', 4));
  });

  it('include one that takes too long, whose late success starts no other', async () => {
    const receiver = new Receiver((label) => sleep(label === 'a:2' ? 700 : 200));
    const { commit, outbox } = await world.start({ receiver }, { ...QUICK, timeoutMs: 350, maxAttempts: 1 });
    await commit(...labels('a', 4));
    const [letter] = await deadLetters(outbox, 1);
    await sleep(600);
    expect(letter).toMatchObject({
      cause: 'The destination did not answer in 350 ms.',
      event: { data: { label: 'a:2' } },
    });
    expect(receiver.attempts.map(({ label }) => label)).toEqual(labels('a', 3));
    expect(receiver.attempts[2]!.attempt.signal.aborted).toBe(true);
  });

  describe('as dead letters', () => {
    async function withDeadLetters(...failing: string[]) {
      const receiver = new Receiver(
        (label) => failing.includes(label) && Promise.reject(new Error('refused')),
      );
      const started = await world.start({ receiver, other: new Receiver() }, { ...QUICK, maxAttempts: 2 });
      await started.commit(...labels('a', 3), ...labels('b', 3), ...labels('c', 3));
      const letters = await deadLetters(started.outbox, failing.length);
      receiver.react = () => undefined;
      return { ...started, receiver, letters };
    }

    it('hold their key until they are resent', async () => {
      const { receiver, outbox, commit, drained, letters } = await withDeadLetters('a:1');
      await commit('a:3');
      await sleep(300);
      expect(receiver.of('a')).toEqual(['a:0']);
      expect(await outbox.backlog()).toEqual({
        size: 3,
        oldestAgeMs: expect.any(Number),
        deadLetters: 1,
        destinations: {
          receiver: { size: 3, oldestAgeMs: expect.any(Number), deadLetters: 1 },
          other: { size: 0, oldestAgeMs: 0, deadLetters: 0 },
        },
      });
      expect((await outbox.backlog()).oldestAgeMs).toBeGreaterThanOrEqual(300);
      expect(await outbox.deadLetters.resend(letters[0]!.id)).toBe(true);
      await drained();
      expect([receiver.of('a'), await outbox.deadLetters.resend(letters[0]!.id)]).toEqual([
        labels('a', 4),
        false,
      ]);
    });

    it('can be discarded, which no other event can', async () => {
      const { receiver, outbox, drained, letters } = await withDeadLetters('a:1');
      const [{ last }] = await world.db.dataSource.query(
        "SELECT MAX(sequence) AS last FROM guardia_outbox WHERE order_key = 'note/a' AND destination = 'receiver'",
      );
      expect(await outbox.deadLetters.discard(String(last))).toBe(false);
      expect(await outbox.deadLetters.discard(letters[0]!.id)).toBe(true);
      await drained();
      expect(receiver.of('a')).toEqual(['a:0', 'a:2']);
    });

    it('are listed in pages, and resent together', async () => {
      const { outbox, drained, letters } = await withDeadLetters('a:0', 'b:1', 'c:2');
      const { deadLetters } = outbox;
      expect(letters.map(({ event }) => event!.data.label)).toEqual(['a:0', 'b:1', 'c:2']);
      expect(await deadLetters.list({ after: letters[0]!.id, limit: 1 })).toEqual([letters[1]]);
      expect(await deadLetters.list({ destination: "other' OR 1 = 1" })).toEqual([]);
      expect([await deadLetters.resendAll('other'), await deadLetters.resendAll('receiver')]).toEqual([0, 3]);
      await drained();
    });

    it('refuse an id or a limit that is none', async () => {
      const { deadLetters } = (await world.start({ receiver: new Receiver() })).outbox;
      await expect(deadLetters.discard('1 OR 1 = 1')).rejects.toThrow('is not the id of a dead letter');
      await expect(deadLetters.list({ limit: 0 })).rejects.toThrow('from 1 to 1000');
    });

    it.each([
      ["body = '{broken'", 'The row does not hold JSON.'],
      ["body = 'null'", 'The row does not hold a CloudEvent.'],
      ['format = 2', 'The row has format 2, which this version cannot read.'],
    ])('include a row with %s, at once', async (change, cause) => {
      const receiver = new Receiver();
      const writer = await world.start({ receiver }, false);
      await writer.commit('a:0', 'b:0');
      await world.db.dataSource.query(`UPDATE guardia_outbox SET ${change} WHERE order_key = 'note/a'`);
      await world.start({ receiver });
      const [letter] = await deadLetters(writer.outbox, 1);
      expect([letter!.cause, letter!.attempts, letter!.event]).toEqual([cause, 1, undefined]);
      await eventually(() => expect(receiver.received).toEqual(['b:0']));
    });
  });
});

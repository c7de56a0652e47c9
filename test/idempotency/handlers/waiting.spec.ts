import { randomUUID } from 'node:crypto';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { MemoryStore } from 'nestjs-guardia';
import { outsideTransaction } from 'nestjs-guardia/typeorm';
import type { TestApp } from '../../support/app.js';
import { expectError } from '../../support/expect-error.js';
import { startRelay } from '../../support/relay.js';
import { eventually, Stop } from '../../support/waiting.js';
import { describeBank, refusedFor, Row, succeeded, times } from '../support/bank.js';
import { expectInProgress, underOneKey } from '../support/requests.js';

const TIMEOUT_MS = 1000;
const guardia = { storeTimeoutMs: TIMEOUT_MS };
const MODES = [{ transactional: true }, { transactional: false }];

function expectUnavailable(response: any) {
  expectError(response, 'ERR503_SERVICE_UNAVAILABLE', 'STORE_UNAVAILABLE');
  expect(response.headers['retry-after']).toBe('1');
}

async function hangUp({ url }: TestApp, stop: Stop) {
  const client = request(url, { method: 'POST', headers: { 'Idempotency-Key': randomUUID() } });
  client.on('error', () => undefined).end();
  await stop.reached;
  client.destroy();
}

describeBank('waiting for the database', (bank, kind) => {
  const pay = () => bank.rows.save({ tag: 'payment' });
  const sleepInSql = (ms: number) =>
    bank.db.query(`SELECT ${kind === 'postgres' ? 'pg_sleep' : 'SLEEP'}(${ms / 1000})`);

  async function behindRelay() {
    const relay = await startRelay(bank.database.url!);
    bank.later(relay.close);
    await bank.reconnect({ url: relay.url });
    return relay;
  }

  /** Takes every connection of the pool, until the returned function is called. */
  async function fillPool(size: number) {
    const runners = Array.from({ length: size }, () => bank.db.createQueryRunner());
    await Promise.all(runners.map((runner) => runner.connect()));
    return () => Promise.all(runners.map((runner) => runner.release()));
  }

  it.each(MODES)('answers 503 while the database is silent, with %j', async (idempotent) => {
    const [relay, handler] = [await behindRelay(), jest.fn(pay)];
    const api = await bank.serve(handler, { idempotent, guardia });
    relay.pause();
    // More than the pool has open, so that some wait for a handshake.
    const answers = await times(4, () => api.pay()).finally(relay.resume);
    answers.forEach(expectUnavailable);
    expect(handler).not.toHaveBeenCalled();
    await eventually(async () => expect((await api.pay()).status).toBe(201));
  });

  it.each(['a statement', 'the commit'])(
    'answers 503 if it falls silent at %s, and writes once',
    async (step) => {
      const relay = await behindRelay();
      const pauseOnce = jest.fn().mockImplementationOnce(relay.pause);
      const handler = () =>
        pay()
          .then(pauseOnce)
          .then(() => step === 'a statement' && bank.rows.count());
      const send = (await bank.serve(handler, { guardia })).withOneKey();
      expectUnavailable(await send().finally(relay.resume));
      await eventually(async () => expect((await send()).status).toBe(201));
      expect(await bank.tags()).toEqual(['payment']);
    },
  );

  it('lets a statement take longer than the timeout', async () => {
    expect(await bank.run(() => sleepInSql(2.2 * TIMEOUT_MS).then(pay), { guardia })).toEqual(
      succeeded('payment'),
    );
  });

  it('queues for longer than the timeout behind its own requests', async () => {
    await bank.reconnect({ poolSize: 2 });
    const api = await bank.serve(() => sleep(250), { guardia });
    expect((await times(12, () => api.pay())).map(({ status }) => status)).toEqual(Array(12).fill(201));
  });

  it("queues for longer than the timeout behind the app's work", async () => {
    await bank.reconnect({ poolSize: 2 });
    const api = await bank.serve(pay, { guardia });
    const work = times(24, () => sleepInSql(150));
    expect((await api.pay()).status).toBe(201);
    await work;
  });

  it('answers 503 if no connection is ever given back, and loses none', async () => {
    await bank.reconnect({ poolSize: 2 });
    const api = await bank.serve(pay, { guardia });
    const release = await fillPool(2);
    expectUnavailable(await api.pay());
    await release();
    await (
      await fillPool(2)
    )();
    expect([(await api.pay()).status, await bank.tags()]).toEqual([201, ['payment']]);
  });

  it('answers 503 to a request that its own caller keeps from starting', async () => {
    await bank.reconnect({ poolSize: 2 });
    const api: any = await bank.serve(async ({ inner }) => inner ?? (await api.pay({ inner: true })).status, {
      guardia,
    });
    expect((await api.pay({})).body.data).toBe(503);
  });

  it('does not deadlock the pool over outsideTransaction', async () => {
    await bank.reconnect({ poolSize: 3 });
    const { id } = await bank.rows.save({ tag: 'hot' });
    const [stop, bump] = [new Stop(), () => bank.rows.increment({ id }, 'amount', 1)];
    const attempt = () => outsideTransaction(() => bank.rows.insert({ tag: 'attempt' }));
    const api = await bank.serve(() => bump().then(() => stop.wait().then(attempt)), { guardia });
    const answers = times(2, () => api.pay());
    await stop.reached;
    await sleep(300);
    const spare = bump();
    await sleep(100);
    stop.open();
    expect((await answers).map(({ status }) => status).sort()).toEqual([201, 503]);
    await spare;
    await (
      await fillPool(3)
    )();
  });

  it('keeps the leases of handlers that have filled the pool', async () => {
    const [stop, idempotent] = [new Stop(), { leaseSeconds: 1 }];
    const handler = () =>
      bank.db.transaction((manager) => manager.insert(Row, { tag: 'a' }).then(() => stop.wait()));
    const elsewhere = await bank.serve(pay, { idempotent, dataSource: bank.outside });
    await bank.reconnect({ poolSize: 2 });
    const here = await bank.serve(handler, { idempotent });
    const sends = [here.withOneKey(), here.withOneKey()];
    const answers = Promise.all(sends.map((send) => send()));
    await stop.reached;
    await sleep(1800);
    const duplicate = await underOneKey(elsewhere, '/', sends[0]!.key)().finally(stop.open);
    expectInProgress(duplicate);
    await answers;
  });

  it.each(MODES)('closes only after the handler of a client that hung up, with %j', async (idempotent) => {
    const stop = new Stop();
    const api = await bank.serve(() => stop.wait().then(pay), { idempotent });
    await hangUp(api, stop);
    const closing = api.close();
    expect(await Promise.race([closing, sleep(200, 'waiting')])).toBe('waiting');
    stop.open();
    await closing;
    expect(await bank.tags()).toEqual(['payment']);
  });

  it('closes after shutdownTimeoutMs, and names the handler', async () => {
    const stop = new Stop();
    const api = await bank.serve(() => stop.wait(), { guardia: { shutdownTimeoutMs: 50 } });
    await hangUp(api, stop);
    await api.close().finally(stop.open);
    expect(api.logs).toContainEqual(expect.stringContaining('BankController.pay is still running'));
    await sleep(100);
  });

  if (kind !== 'postgres') return;

  it('rolls back when outsideTransaction waits for one of its row locks', async () => {
    const { id } = await bank.rows.save({ tag: 'hot' });
    const bump = () => bank.rows.increment({ id }, 'amount', 1);
    const outcome = await bank.run(
      () =>
        pay()
          .then(bump)
          .then(() => outsideTransaction(bump)),
      { guardia },
    );
    expect(outcome).toEqual(refusedFor('kept waiting for a lock', 'hot'));
  });

  it("answers 503 if a store of the app's own does not answer", async () => {
    const store = Object.assign(new MemoryStore(), { insert: () => new Promise<never>(() => undefined) });
    expectUnavailable(
      await (await bank.serve(pay, { idempotent: {}, guardia: { ...guardia, store } })).pay(),
    );
  });
});

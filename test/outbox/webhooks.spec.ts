import { randomUUID } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { inspect } from 'node:util';
import { WebhookDestination, type WebhookDestinationOptions } from 'nestjs-guardia';
import { Webhook } from 'standardwebhooks';
import { contextStorage, newUuidV7 } from '#core';
import { createDatabase } from '../support/databases.js';
import { eventually } from '../support/waiting.js';
import { QUICK, useOutboxes } from './support/outboxes.js';
import { newSecret, startReceiver } from './support/webhook-receiver.js';

describe('WebhookDestination', () => {
  const world = useOutboxes(() => createDatabase('sqlite'));
  const secrets = [newSecret(), newSecret()];
  let receiver: Awaited<ReturnType<typeof startReceiver>>;

  beforeEach(async () => void (receiver = await startReceiver()));
  afterEach(() => receiver.close());

  const start = (options: Partial<WebhookDestinationOptions> = {}, relay = {}) =>
    world.start(
      { hook: new WebhookDestination({ url: receiver.url, secrets, ...options }) },
      { ...QUICK, ...relay },
    );

  async function causeOfFailure(options = {}) {
    const { commit, outbox } = await start(options, { maxAttempts: 1, timeoutMs: 500 });
    await commit('a:0');
    return eventually(async () => (await outbox.deadLetters.list())[0]!.cause);
  }

  it("posts the event with the request's ids, signed so that either secret verifies it and no other", async () => {
    const { commit, drained } = await start();
    const context = { traceId: newUuidV7(), correlationId: randomUUID(), idempotencyKey: randomUUID() };
    const [event] = await contextStorage.run(context, () => commit('ação 🧾:0'));
    await drained();
    const [{ body, headers }] = receiver.calls as [any];
    expect(receiver.calls).toMatchObject([{ method: 'POST', path: '/events', body: JSON.stringify(event) }]);
    expect(headers).toMatchObject({
      'content-type': 'application/json',
      'content-length': `${Buffer.byteLength(body)}`,
      'webhook-id': event!.id,
      'x-grd-trace-id': context.traceId,
      'x-grd-correlation-id': context.correlationId,
      'idempotency-key': context.idempotencyKey,
    });
    for (const secret of secrets) expect(new Webhook(secret).verify(body, headers)).toEqual(event);
    expect(() => new Webhook(newSecret()).verify(body, headers)).toThrow('No matching signature');
  });

  it('can give each event a key of its own, and leave events out', async () => {
    const accepts = (event: any) => event.subject === 'note/a';
    const { commit, drained } = await start({ idempotencyKey: 'event', accepts });
    const context = { traceId: newUuidV7(), correlationId: randomUUID(), idempotencyKey: randomUUID() };
    const events = await contextStorage.run(context, () => commit('a:0', 'a:1', 'b:0'));
    await drained();
    expect(receiver.calls.map(({ headers }) => headers['idempotency-key'])).toEqual([
      events[0]!.id,
      events[1]!.id,
    ]);
  });

  it.each([
    ['seconds', () => '1'],
    ['a date', () => new Date(Date.now() + 2000).toUTCString()],
  ])('waits for a Retry-After in %s, and signs the same body anew', async (_, retryAfter) => {
    receiver.answer = (response) =>
      receiver.calls.length === 1
        ? response.writeHead(429, { 'Retry-After': retryAfter() }).end()
        : response.end();
    const { commit, drained } = await start();
    await commit('a:0');
    await drained();
    const [first, second] = receiver.calls as [any, any];
    expect(second.atMs - first.atMs).toBeGreaterThanOrEqual(995);
    expect([second.body, second.headers['webhook-id']]).toEqual([first.body, first.headers['webhook-id']]);
    expect(Number(second.headers['webhook-timestamp'])).toBeGreaterThan(
      Number(first.headers['webhook-timestamp']),
    );
  });

  it.each(['soon', '-5', '9'.repeat(400)])('copes with the Retry-After %.8s', async (value) => {
    receiver.answer = (response) => response.writeHead(503, { 'Retry-After': value }).end();
    await (await start({}, { firstRetryMs: 60_000, longestRetryMs: 60_000 })).commit('a:0');
    await eventually(async () => {
      const [{ wait }] = await world.db.dataSource.query(
        'SELECT due_at_ms - failed_at_ms AS wait FROM guardia_outbox_keys',
      );
      expect(wait).toBeGreaterThanOrEqual(30_000);
      expect(wait).toBeLessThanOrEqual(86_400_000);
    });
  });

  it.each<[string, (response: ServerResponse) => unknown]>([
    [
      'answered 307. Redirects are not followed',
      (response) => response.writeHead(307, { Location: '/moved' }).end(),
    ],
    ['answered 400', (response) => response.writeHead(400).end('the secret is whsec_x')],
    ['did not answer in 500 ms', () => undefined],
    ['socket hang up', (response) => response.destroy()],
  ])('fails with "%s"', async (cause, answer) => {
    receiver.answer = answer;
    expect(await causeOfFailure()).toMatch(new RegExp(`${cause}\\.?$`));
    expect(receiver.calls.map(({ path }) => path)).toEqual(['/events']);
  });

  it.each([
    ['floods', 1 << 20],
    ['trickles', 1],
  ])('takes a 200 as it is, and hangs up on a body that %s', async (_, bytes) => {
    let [writes, isClosed] = [0, false];
    receiver.answer = (response) => {
      const timer = setInterval(() => (writes++, response.write(Buffer.alloc(bytes))), 50);
      response.on('close', () => (clearInterval(timer), (isClosed = true)));
    };
    const { commit, drained } = await start();
    await commit('a:0');
    await drained();
    await eventually(() => expect(isClosed).toBe(true));
    expect([receiver.calls.length, writes * bytes < 5 << 20]).toEqual([1, true]);
  });

  it("sends a URL's password as Basic authentication, and keeps it and the secrets out of logs", async () => {
    const url = `${receiver.url.replace('//', '//ana:p%40ss-word@')}?token=query-token`;
    receiver.answer = (response) => response.writeHead(401).end();
    const cause = await causeOfFailure({ url });
    expect(receiver.calls[0]!.headers.authorization).toBe(`Basic ${btoa('ana:p@ss-word')}`);
    const shown = [
      cause,
      ...world.logs,
      inspect(new WebhookDestination({ url, secrets }), { depth: 4 }),
    ].join();
    expect(shown).toMatch('answered 401');
    expect(shown).not.toMatch(/ss-word|query-token|whsec_|<Buffer/);
  });

  it.each([
    [{ url: 'ftp://ana:hidden@127.0.0.1' }, 'not an http or https URL'],
    [{ url: 'http://ana:hidden%@127.0.0.1' }, 'percent-encode'],
    [{ url: undefined }, 'not an http or https URL'],
    [{ secrets: [] }, 'a list of one or more'],
    [{ secrets: newSecret() }, 'a list of one or more'],
    [{ secrets: [newSecret(), 'whsec_hidden'] }, 'secret number 2 is not valid'],
    [{ secrets: ['a hidden pass phrase that is long, and is not base64'] }, 'secret number 1 is not valid'],
    [{ idempotencyKey: 'id' }, "Use 'request' or 'event'"],
  ])('refuses %j without quoting it', (options: any, message) => {
    const create = () => new WebhookDestination({ url: 'http://127.0.0.1', secrets, ...options });
    expect(create).toThrow(message);
    expect(create).not.toThrow('hidden');
  });
});

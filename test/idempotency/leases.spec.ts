import { randomUUID } from 'node:crypto';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, HttpException, Post, UseInterceptors, type NestInterceptor } from '@nestjs/common';
import { Idempotent, MemoryStore, type GuardiaStore } from 'nestjs-guardia';
import { map, mergeMap, timeout } from 'rxjs';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { eventually, Stop } from '../support/waiting.js';
import { expectInProgress, expectReplay, expectUnrepeatable, underOneKey } from './support/requests.js';

const LEASE_MS = 600;

let runs: number;
let work: () => unknown;
let intercept: NestInterceptor['intercept'];

@Controller()
class JobsController {
  @Post('jobs')
  @UseInterceptors({ intercept: (context, next) => intercept(context, next) })
  @Idempotent({ leaseSeconds: LEASE_MS / 1000 })
  async create() {
    const run = ++runs;
    await work();
    return { run };
  }
}

/** One instance's way to a common store, which the test can slow down or break. */
function linkTo(store: GuardiaStore) {
  const link = { before: (): unknown => undefined, lifetimesMs: [] as number[] };
  const through =
    (method: 'read' | 'insert' | 'replace' | 'remove') =>
    async (...args: any[]) => {
      await link.before();
      link.lifetimesMs.push(args.at(-1));
      return (store[method] as any)(...args);
    };
  const methods = { read: through('read'), insert: through('insert'), replace: through('replace') };
  return Object.assign(link, { shared: true, ...methods, remove: through('remove') });
}

const unreachable = () => Promise.reject(new Error('connect ECONNREFUSED'));
const fail = (status: number) => () => Promise.reject(new HttpException('Failed.', status));

describe.each(ADAPTERS)('a lease on %s', (adapter) => {
  const common = new MemoryStore();
  const link = linkTo(common);
  const other = useApp(adapter, { controllers: [JobsController], guardia: { store: common } });
  const app = useApp(adapter, { controllers: [JobsController], guardia: { store: link } });
  let send: ReturnType<typeof underOneKey>;
  let sendToOther: typeof send;
  const stopOnce = (after: () => unknown = () => undefined) => {
    const stop = new Stop();
    work = () => ((work = () => undefined), stop.wait().then(after));
    return stop;
  };
  const timeOutOnce = () => {
    intercept = (_, next) => ((intercept = (_, later) => later.handle()), next.handle().pipe(timeout(30)));
  };

  beforeEach(() => {
    [runs, work, intercept] = [0, () => undefined, (_, next) => next.handle()];
    link.before = () => undefined;
    send = underOneKey(app, '/jobs');
    sendToOther = underOneKey(other, '/jobs', send.key);
  });

  it('is renewed while its handler runs, and gives way to a record of 24 hours', async () => {
    const stop = stopOnce();
    const pending = send();
    await stop.reached;
    await sleep(2 * LEASE_MS);
    expectInProgress(await sendToOther());
    stop.open();
    const first = await pending;
    await sleep(LEASE_MS / 2);
    expectReplay(await sendToOther(), first);
    expect(link.lifetimesMs.at(-1)).toBe(24 * 3_600_000);
  });

  it.each([
    ['overwrite the result', () => undefined],
    ['free the key', fail(500)],
  ])('is taken over from a silent owner, who can then not %s', async (_, ending) => {
    const stop = stopOnce(ending);
    const late = send();
    await stop.reached;
    link.before = unreachable;
    await sleep(LEASE_MS + 50);
    const takeover = await sendToOther();
    expect(takeover.body.data).toEqual({ run: 2 });
    link.before = () => undefined;
    stop.open();
    await late;
    expectReplay(await send(), takeover);
  });

  it('that ran out still stores its result, if nobody took it over', async () => {
    const stop = stopOnce(() => (link.before = () => undefined));
    const pending = send();
    await stop.reached;
    link.before = unreachable;
    await sleep(LEASE_MS + 50);
    stop.open();
    const first = await pending;
    await sleep(LEASE_MS + 50);
    expectReplay(await sendToOther(), first);
  });

  it('that ran out is not taken over by the instance that still runs it', async () => {
    const stop = stopOnce();
    const pending = send();
    await stop.reached;
    link.before = unreachable;
    await sleep(LEASE_MS + 50);
    link.before = () => undefined;
    expectInProgress(await send());
    stop.open();
    expectReplay(await pending.then(() => send()), await pending);
    expect(runs).toBe(1);
  });

  it('is refused with a 503 when the store is away, and the handler does not run', async () => {
    link.before = unreachable;
    const response = await send();
    expectError(response, 'ERR503_SERVICE_UNAVAILABLE', 'STORE_UNAVAILABLE');
    expect([response.headers['retry-after'], runs]).toEqual(['1', 0]);
    expect(app.logs.join('\n')).toContain('ECONNREFUSED');
  });

  it('answers though the store fails after the handler, and stores the result once it is back', async () => {
    work = () => void (link.before = unreachable);
    const first = await send();
    expect(first.status).toBe(201);
    link.before = () => undefined;
    await eventually(async () => expectReplay(await sendToOther(), first));
    await sleep(LEASE_MS + 50);
    expectReplay(await sendToOther(), first);
    expect(runs).toBe(1);
  });

  it('outlasts a hang-up, and keeps the response for the retry', async () => {
    const stop = stopOnce();
    const client = request(`${app.url}/jobs`, { method: 'POST', headers: { 'Idempotency-Key': send.key } });
    client.on('error', () => undefined).end();
    await stop.reached;
    client.destroy();
    await sleep(30);
    expectInProgress(await send());
    stop.open();
    await eventually(async () => expect((await send()).body.data).toEqual({ run: 1 }));
  });

  it('outlasts a timeout, and is never freed once the handler has returned', async () => {
    const stop = stopOnce();
    timeOutOnce();
    expect((await send()).status).toBe(500);
    expectInProgress(await send());
    stop.open();
    await eventually(async () => expectUnrepeatable(await send()));
    expect(runs).toBe(1);
    expect(app.logs.join('\n')).toContain(
      'JobsController.create returned after its request had been answered',
    );
  });

  it('is freed when the handler throws after a timeout', async () => {
    const stop = stopOnce(fail(500));
    timeOutOnce();
    await send();
    expectInProgress(await send());
    stop.open();
    await eventually(async () => expect((await send()).body.data).toEqual({ run: 2 }));
  });

  it('starts no handler for a request that timed out while it was claiming', async () => {
    const stop = new Stop();
    link.before = () => stop.wait();
    timeOutOnce();
    expect((await send()).status).toBe(500);
    stop.open();
    await sleep(30);
    expect(runs).toBe(0);
    expect((await send()).body.data).toEqual({ run: 1 });
  });

  it('is not freed by a failure after the handler returned', async () => {
    intercept = (_, next) => next.handle().pipe(mergeMap(fail(500)));
    expect((await send()).status).toBe(500);
    expectUnrepeatable(await send());
    expect(runs).toBe(1);
  });

  it("stores a refusal that the app's interceptor makes of the result", async () => {
    intercept = (_, next) => next.handle().pipe(mergeMap(fail(404)));
    const first = await send();
    expectReplay(await send(), first);
  });
});

it.each(ADAPTERS)(
  'a lease on %s does not run out over a response that the store refuses',
  async (adapter) => {
    [runs, work] = [0, () => undefined];
    const key = randomUUID();
    const small = new MemoryStore({ maxBytes: 2000 });
    const setup = { controllers: [JobsController], guardia: { store: small } };
    intercept = (_, next) => next.handle().pipe(map(() => ({ text: 'a'.repeat(2000) })));
    await withApp(adapter, setup, (owner) =>
      withApp(adapter, setup, async (next) => {
        const retry = underOneKey(next, '/jobs', key);
        expect((await underOneKey(owner, '/jobs', key)()).status).toBe(201);
        await eventually(() => expect(next.logs.join()).toContain('The store refuses this response'));
        await sleep(LEASE_MS + 50);
        await eventually(async () => expectUnrepeatable(await retry()));
      }),
    );
    expect(runs).toBe(1);
  },
);

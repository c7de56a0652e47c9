// format-1.json holds records as the first release wrote them. Never change it: a release that cannot find or read
// one of them repeats the writes of every request that is retried across its roll-out.
import { readFileSync } from 'node:fs';
import { Controller, Header, HttpException, Post, StreamableFile } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import { Idempotent, MemoryStore, NoEnvelope } from 'nestjs-guardia';
import { EVENT_CONSUMERS } from '#idempotency';
import { ADAPTERS, withApp, type Adapter, type TestApp } from '../support/app.js';
import { expectConflict, expectInProgress, underOneKey } from './support/requests.js';

const FROZEN = JSON.parse(readFileSync('test/idempotency/format-1.json', 'utf8'));
const KEY = '0198c0de-0000-7000-8000-000000000001';

let runs: number;

@Controller('ledgers/:id')
@Idempotent()
class LedgersController {
  @Post('entries')
  @Header('Location', '/entries/1')
  post() {
    return { run: ++runs };
  }

  @Post('refused')
  refused() {
    throw new HttpException(`Run ${++runs}.`, 402);
  }

  @Post('bare')
  @NoEnvelope()
  bare() {
    return { run: ++runs };
  }

  @Post('stream')
  stream() {
    return new StreamableFile(Buffer.from(`${++runs}`));
  }

  @EventPattern('created')
  created() {
    runs++;
  }
}

const typed = (type: string) => ({ 'Content-Type': type });
const UPLOAD = '--b\r\nContent-Disposition: form-data; name="f"; filename="a.txt"\r\n\r\nção\r\n--b--\r\n';

const REQUESTS: Record<string, [path: string, body?: string, headers?: Record<string, string>]> = {
  'no body': ['entries'],
  JSON: ['entries', '{"b":[1.50,"ç"],"a":null}'],
  'a number past 2^53': ['entries', '{"amount":9007199254740993}'],
  'a query': ['entries?b=%C3%A7&a=1+2'],
  'a form': ['entries', 'b=2&a=1', typed('application/x-www-form-urlencoded')],
  'an upload': ['entries', UPLOAD, typed('multipart/form-data; boundary=b')],
  text: ['entries', 'one', typed('text/plain; charset=iso-8859-1')],
  'a known caller': ['entries', undefined, { 'X-Caller': 'c-1' }],
  credentials: ['entries', undefined, { Authorization: 'Bearer a', 'X-Api-Key': 'b' }],
  'a refusal': ['refused'],
  'no envelope': ['bare'],
  'a stream': ['stream'],
};

const identify = ({ headers }: any) => headers['x-caller'] && { id: headers['x-caller'], tenant: 't-1' };

function send(app: TestApp, name: string) {
  const [path, body, headers] = REQUESTS[name]!;
  return underOneKey(app, `/ledgers/0198C0DE000070008000000000000002/${path}`, KEY)(body, headers);
}

async function over<T>(adapter: Adapter, frozen: any, work: (app: TestApp) => Promise<T>) {
  const store = new MemoryStore();
  if (frozen) await store.insert(frozen.key, { revision: 'frozen', value: frozen.value }, 60_000);
  const writes = jest.spyOn(store, 'replace').mock.calls;
  runs = 0;
  const result = await withApp(
    adapter,
    { controllers: [LedgersController], guardia: { store, identify } },
    work,
  );
  return { result, written: writes.map(([key, , { value }]) => ({ key, value })) };
}

const consume = ({ app }: TestApp) =>
  app.get(EVENT_CONSUMERS).consume(
    {
      getClass: () => LedgersController,
      getHandler: () => LedgersController.prototype.created,
      switchToRpc: () => ({
        getData: () => ({ id: KEY, source: '/ledgers/1' }),
        getContext: () => undefined,
      }),
    },
    async () => runs++,
  );

describe.each(ADAPTERS)('a record of format 1 on %s', (adapter) => {
  it.each(Object.keys(REQUESTS))('answers the retry of a request with %s', async (name) => {
    const { result } = await over(adapter, FROZEN[name], (app) => send(app, name));
    const { status, body, headers } = result;
    expect({ runs, status, body, location: headers.location }).toMatchObject({
      runs: 0,
      ...FROZEN[name].retry,
    });
  });

  it('holds the key of a request that is still running', async () => {
    expectInProgress((await over(adapter, FROZEN.running, (app) => send(app, 'no body'))).result);
    expectConflict((await over(adapter, FROZEN.running, (app) => send(app, 'JSON'))).result);
  });

  it('is what this release writes, so that an older instance can read it', async () => {
    const untimed = (value: string) => value.replace(/"executedAtMs":\d+/, '');
    const { written } = await over(adapter, undefined, (app) => send(app, 'JSON'));
    expect(written.map(({ key, value }) => [key, untimed(value)])).toEqual([
      [FROZEN.JSON.key, untimed(FROZEN.JSON.value)],
    ]);
  });
});

it('knows an event by its record of format 1', async () => {
  await over('express', undefined, consume);
  expect(runs).toBe(1);
  await over('express', FROZEN.event, consume);
  expect(runs).toBe(0);
});

import { once } from 'node:events';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get, NotFoundException } from '@nestjs/common';
import { Exclude, Expose } from 'class-transformer';
import { Exported, Filterable, ListParams, ListQuery, requestContext, Sortable } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';
import { UUID_V7 } from '../support/expect-error.js';
import { entries, Entry, expectRefusal, STATUSES } from './support/entries.js';
import { MemorySource } from './support/memory-source.js';

const source = new MemorySource(entries(6));
let rows: () => unknown;

@Controller()
class ExportsController {
  @Get('entries')
  @Exported(Entry, { batchSize: 250 })
  @Sortable(['created_at', 'reference_date'])
  @Filterable({ status: STATUSES })
  async *entries(@ListParams() query: ListQuery) {
    yield* source.all(query);
  }

  @Get('offset')
  @Exported(Entry, { convention: 'offset' })
  offset(@ListParams() query: ListQuery) {
    return source.all(query);
  }

  @Get('rows')
  @Exported(Entry)
  rows(@ListParams() _query: ListQuery) {
    return rows();
  }
}

function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

describe.each(ADAPTERS)('an export on %s', (adapter) => {
  const app = useApp(adapter, { controllers: [ExportsController] });
  const download = (path: string, init?: RequestInit) => fetch(app.url + path, init);
  const connect = async (): Promise<IncomingMessage> =>
    (await once(httpGet(`${app.url}/rows`), 'response'))[0];

  it('is one item a line, ordered and filtered', async () => {
    const response = await download('/entries?status=SETTLED&sort=desc', {
      headers: { accept: 'application/x-ndjson' },
    });
    expect(await response.text()).toBe(
      `${JSON.stringify(entries(4)[3])}\n${JSON.stringify(entries(1)[0])}\n`,
    );
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'application/x-ndjson',
      'cache-control': 'no-store',
      'x-grd-trace-id': expect.stringMatching(UUID_V7),
    });
    expect(source.queries.at(-1)).toMatchObject({ size: 250, position: { kind: 'first' }, total: 'none' });
  });

  it('speaks the route’s convention, with no offset and no need of a token secret', async () => {
    expect(await (await download('/offset?order_by=created_at:desc')).text()).toMatch(/^\{"id":6,/);
    expect(source.queries.at(-1)).toMatchObject({ size: 500, position: { kind: 'first' } });
    expect(app.logs.join()).not.toContain('temporary secret');
  });

  it('writes a bigint as a string, keeps a line break in its line, and may be empty', async () => {
    rows = () => [{ amount: 2n ** 63n - 1n, text: 'a\nb' }, 'text'];
    expect(await (await download('/rows')).text()).toBe(
      '{"amount":"9223372036854775807","text":"a\\nb"}\n"text"\n',
    );
    rows = () => [];
    const empty = await download('/rows');
    expect([empty.status, await empty.text()]).toEqual([200, '']);
  });

  it.each([
    ['/entries?status=LOST', 'FILTER_INVALID'],
    ['/entries?page_size=5', 'UNKNOWN_PARAMETER'],
    ['/entries?page_token=a', 'UNKNOWN_PARAMETER'],
    ['/offset?offset=5', 'UNKNOWN_PARAMETER'],
  ])('refuses %s', async (url, reason) => {
    expectRefusal(await app.http.get(url), reason);
  });

  it('hides @Exclude() fields at any depth, also with no serializer', async () => {
    @Exclude()
    class Owner {
      @Expose() name = 'Ann';
      password = 'hidden';
    }
    class Account {
      @Exclude() pin = 'hidden';
      owners = [new Owner()];
      site = new URL('https://example.com');
      toJSON() {
        return { ...this, kind: 'account' };
      }
    }
    rows = () => Readable.from([new Account()]);
    expect(await (await download('/rows')).json()).toEqual({
      owners: [{ name: 'Ann' }],
      site: 'https://example.com/',
      kind: 'account',
    });
  });

  it('reads every row in the request’s context', async () => {
    const traceIds = new Set();
    rows = async function* () {
      for (let id = 0; id < 300; id++) {
        traceIds.add(requestContext()?.traceId);
        yield { text: 'x'.repeat(50_000) };
      }
    };
    const response = await download('/rows');
    expect((await response.text()).split('\n')).toHaveLength(301);
    expect([...traceIds]).toEqual([response.headers.get('x-grd-trace-id')]);
  });

  it('answers a failure before the first row as an ordinary error', async () => {
    rows = async function* () {
      yield await Promise.reject(new NotFoundException());
    };
    expect((await app.http.get('/rows').expect(404)).body.errors[0].code).toBe('ERR404_NOT_FOUND');
    rows = () => ({ items: [] });
    await app.http.get('/rows').expect(500);
    expect(app.logs.join()).toContain('ExportsController.rows is @Exported but returned no rows');
  });

  it('sends rows as they come, and breaks the connection on a failure half-way', async () => {
    const { open, opened } = gate();
    rows = async function* () {
      yield { id: 1 };
      await opened;
      throw new Error('The database went away.');
    };
    const reader = (await download('/rows')).body!.getReader();
    expect(Buffer.from((await reader.read()).value!).toString()).toBe('{"id":1}\n');
    open();
    await expect(reader.read()).rejects.toThrow('terminated');
    expect(app.logs.join()).toContain('The database went away.');
  });

  it('never looks whole after a failure at the second row', async () => {
    rows = async function* () {
      yield { id: 1 };
      throw new Error('Too soon.');
    };
    const outcome = await download('/rows')
      .then(async (response) => (await response.text(), response.status))
      .catch(() => 'broken');
    expect([500, 'broken']).toContain(outcome);
  });

  it('reads no faster than the client, and stops when it leaves', async () => {
    const closed = gate();
    let read = 0;
    rows = async function* () {
      try {
        while (read < 200_000) yield { id: ++read, text: 'x'.repeat(1000) };
      } finally {
        closed.open();
      }
    };
    const response = await connect();
    for (let before = -1; before !== read; await sleep(100)) before = read;
    const stalledAt = read;
    expect(stalledAt).toBeLessThan(50_000);
    response.resume();
    while (read === stalledAt) await sleep(1);
    response.destroy();
    await closed.opened;
    expect(read).toBeLessThan(200_000);
  });

  it('stops when the client leaves before the first row', async () => {
    const [started, slow, closed] = [gate(), gate(), gate()];
    let read = 0;
    rows = async function* () {
      try {
        started.open();
        await slow.opened;
        while (read < 100_000) yield { id: ++read };
      } finally {
        closed.open();
      }
    };
    const request = httpGet(`${app.url}/rows`).on('error', () => undefined);
    await started.opened;
    request.destroy();
    await sleep(50);
    slow.open();
    await closed.opened;
    expect(read).toBeLessThan(100_000);
  });

  it('reads no row for HEAD, and closes a stream', async () => {
    const read = jest.fn();
    const stream = new Readable({ objectMode: true, read });
    rows = () => stream;
    const response = await download('/rows', { method: 'HEAD' });
    expect([response.status, response.headers.get('content-type')]).toEqual([200, 'application/x-ndjson']);
    expect([read.mock.calls, stream.destroyed]).toEqual([[], true]);
  });
});

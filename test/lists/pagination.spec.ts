import { Controller, Get, Header, Query, UseGuards } from '@nestjs/common';
import { Filterable, ListParams, ListQuery, Paginated, Sortable } from 'nestjs-guardia';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { entries, Entry, expectRefusal, ids, links, range, SECRET, STATUSES } from './support/entries.js';
import { MemorySource } from './support/memory-source.js';

const source = new MemorySource<Entry>();
let handBuilt: unknown;

const authenticate = {
  canActivate(context: any) {
    const request = context.switchToHttp().getRequest();
    const [tenant, sub] = (request.headers['x-user'] ?? 'acme/ann').split('/');
    request.user = { tenant, sub };
    return sub !== 'nobody';
  },
};

@Controller()
@UseGuards(authenticate)
class EntriesController {
  @Get(['entries', 'ledgers/:ledger/entries'])
  @Paginated(Entry)
  @Sortable(['created_at', 'reference_date'])
  @Filterable({ status: STATUSES, description: 'string' })
  list(@ListParams() query: ListQuery, @Query('view') _view?: string) {
    return source.page(query);
  }

  @Get('uncounted')
  @Paginated(Entry, { total: 'none', link: false, defaultPageSize: 2, maxPageSize: 3 })
  uncounted(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('estimated')
  @Paginated(Entry, { total: 'estimate' })
  @Header('Link', '</help>; rel="help"')
  estimated(@ListParams() query: ListQuery) {
    return { ...source.page(query), total: query.total === 'estimate' ? 1000 : null };
  }

  @Get('hand-built')
  @Paginated(Entry)
  byHand(@ListParams() _query: ListQuery) {
    return handBuilt;
  }
}

const setup = { controllers: [EntriesController], guardia: { lists: { tokenSecrets: SECRET } } };

describe.each(ADAPTERS)('pagination on %s', (adapter) => {
  const app = useApp(adapter, setup);
  const get = (url: string) => app.http.get(url);
  const tokenOf = async (url: string, relation = 'next') =>
    (await get(url)).body.pagination[`${relation}_page_token`];

  afterEach(() => jest.restoreAllMocks());
  beforeEach(() => {
    source.rows = entries(45);
    source.queries.length = 0;
  });

  it('gives 20 rows and every field of `pagination`', async () => {
    const response = await get('/entries');
    expect(response.body).toEqual({
      data: entries(20),
      pagination: {
        page_size: 20,
        total_count: 45,
        next_page_token: expect.any(String),
        previous_page_token: null,
        first_page_token: expect.any(String),
        last_page_token: expect.any(String),
        has_next_page: true,
        has_previous_page: false,
      },
    });
    expect(source.queries).toEqual([
      {
        order: [{ field: 'created_at', direction: 'asc' }],
        filter: null,
        size: 20,
        position: { kind: 'first' },
        total: 'exact',
      },
    ]);
  });

  it('answers no rows with a total of 0 and no tokens', async () => {
    const response = await get('/entries?description=none&page_size=5').expect(200);
    expect(response.body).toEqual({
      data: [],
      pagination: {
        page_size: 5,
        total_count: 0,
        next_page_token: null,
        previous_page_token: null,
        first_page_token: null,
        last_page_token: null,
        has_next_page: false,
        has_previous_page: false,
      },
    });
    expect(response.headers.link).toBeUndefined();
  });

  it.each(['0', '-1', '1.5', '1e1', 'ten', '0x10', '2&page_size=2', '%00'])(
    'refuses page_size=%s',
    async (size) => {
      expect(expectRefusal(await get(`/entries?page_size=${size}`), 'PAGE_SIZE_INVALID').field).toBe(
        'page_size',
      );
      expect(source.queries).toEqual([]);
    },
  );

  it('takes a page size up to 100, or up to the route’s own maximum', async () => {
    expect((await get('/entries?page_size=+100+')).body.pagination.page_size).toBe(100);
    expect(expectRefusal(await get('/entries?page_size=101'), 'PAGE_SIZE_TOO_LARGE').message).toContain(
      '100',
    );
    expectRefusal(await get(`/entries?page_size=${'9'.repeat(400)}`), 'PAGE_SIZE_TOO_LARGE');
    expect(ids(await get('/uncounted?page_size=&page_token='))).toEqual([1, 2]);
    expectRefusal(await get('/uncounted?page_size=4'), 'PAGE_SIZE_TOO_LARGE');
  });

  it('reports several faults together, in the caller’s language, after the guards', async () => {
    const url = '/entries?order_by=x&sort=x&page_size=x&filter=x&x=x';
    const { errors } = (await get(url).set('Accept-Language', 'es')).body;
    expect(errors.map((error: any) => error.field)).toEqual(['order_by', 'sort', 'page_size', 'filter', 'x']);
    expect(errors[1].message).toContain('no es una dirección');
    await get(url).set('X-User', 'acme/nobody').expect(403);
  });

  it('takes each of the four tokens as page_token', async () => {
    const second = `/entries?page_token=${await tokenOf('/entries')}`;
    const follow = async (relation: string) =>
      ids(await get(`/entries?page_token=${await tokenOf(second, relation)}`));
    expect(ids(await get(second))).toEqual(range(21, 40));
    expect(await follow('next')).toEqual(range(41, 45));
    expect(await follow('previous')).toEqual(range(1, 20));
    expect(await follow('first')).toEqual(range(1, 20));
    expect(await follow('last')).toEqual(range(26, 45));
  });

  it.each(['next_page_token', 'previous_page_token', 'first_page_token', 'last_page_token', 'pageToken'])(
    'refuses a token sent as %s',
    async (name) => {
      const response = await get(`/entries?${name}=${await tokenOf('/entries')}`);
      expect(expectRefusal(response, 'PAGE_TOKEN_INVALID').message).toContain('as page_token');
      expectRefusal(await get(`/entries?${name}=`), 'PAGE_TOKEN_INVALID');
    },
  );

  it('counts on the first page only, and again for the first token', async () => {
    const first = await get('/entries');
    source.rows = entries(50);
    const second = await get(links(first).next!);
    const last = await get(links(second).last!);
    const again = await get(links(last).first!);
    expect([first, second, last, again].map(({ body }) => body.pagination.total_count)).toEqual([
      45, 45, 45, 50,
    ]);
    expect(source.queries.map((query) => query.total)).toEqual(['exact', 'none', 'none', 'exact']);
  });

  it('lets a route estimate, or not count', async () => {
    const second = await get(links(await get('/estimated')).next!);
    expect(second.body.pagination.total_count).toBe(1000);
    expect((await get('/uncounted')).body.pagination.total_count).toBeNull();
    expect(source.queries.map((query) => query.total)).toEqual(['estimate', 'none', 'none']);
    source.rows = [];
    expect((await get('/estimated')).body.pagination.total_count).toBe(0);
  });

  describe('a token', () => {
    const LEDGER = '0194f3a2-7b1c-7def-8abc-0123456789ab';
    const path = `/ledgers/${LEDGER}/entries`;
    const others = 'status=PENDING&status=FAILED&view=a+b';
    const issue = () => tokenOf(`${path}?${others}&order_by=reference_date&sort=desc&page_size=2`);

    it.each([
      ['with order and size left out', `${path}?${others}`, [5, 6]],
      ['with part of the order', `${path}?${others}&sort=DESC`, [5, 6]],
      ['with the other part', `${path}?${others}&order_by=reference_date`, [5, 6]],
      ['with another size', `${path}?${others}&page_size=3`, [5, 6, 8]],
      ['in another spelling', `${path}?view=a%20b&status=FAILED&filter=&status=PENDING`, [5, 6]],
      ['with an upper-case id', `/ledgers/${LEDGER.toUpperCase()}/entries?${others}`, [5, 6]],
    ])('works %s', async (_case, url, expected) => {
      expect(ids(await get(`${url}&page_token=${await issue()}`))).toEqual(expected);
    });

    it.each([
      ['route', `/entries?${others}`],
      ['path parameter', `/ledgers/other/entries?${others}`],
      ['field', `${path}?${others}&order_by=created_at`],
      ['direction', `${path}?${others}&sort=asc`],
      ['filter', `${path}?status=PENDING&view=a+b`],
      ['filter, left out', `${path}?view=a+b`],
      ['filter, added', `${path}?${others}&filter=description=a`],
      ['parameter of the handler', `${path}?status=PENDING&status=FAILED&view=c`],
      ['unknown parameter', `${path}?${others}&colour=red`],
      ['token beside it', `${path}?${others}&page_token=x`],
    ])('is refused with another %s', async (_case, url) => {
      expectRefusal(await get(`${url}&page_token=${await issue()}`), 'PAGE_TOKEN_INVALID');
    });

    it.each(['acme/bob', 'other/ann'])('is refused from the caller %s', async (user) => {
      const response = await get(`${path}?${others}&page_token=${await issue()}`).set('X-User', user);
      expect(expectRefusal(response, 'PAGE_TOKEN_INVALID').field).toBe('page_token');
    });

    it('is read by another instance, on the other adapter, until it expires', async () => {
      const guardia = { lists: { tokenSecrets: SECRET, tokenTtlSeconds: 60 } };
      const url = `${path}?${others}&page_token=${await issue()}`;
      const other = adapter === 'express' ? 'fastify' : 'express';
      const response = await withApp(other, { ...setup, guardia }, ({ http }) => http.get(url));
      expect(ids(response)).toEqual([5, 6]);
      jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
      expectRefusal(await get(links(response).next!), 'PAGE_TOKEN_EXPIRED');
    });
  });

  describe('Link', () => {
    it('walks a filtered list both ways, while rows come and go', async () => {
      const start = await get(
        `/entries?page_size=4&filter=${encodeURIComponent('status IN {"PENDING", SETTLED};description!="<é>"')}`,
      );
      const kept = range(1, 45).filter((id) => id % 3 !== 2);
      for (const [from, relation] of [
        ['first', 'next'],
        ['last', 'previous'],
      ] as const) {
        source.rows = entries(45);
        const pages: number[][] = [];
        for (let url = links(start)[from]; url;) {
          const response = await get(url);
          pages.push(ids(response));
          source.rows = source.rows.filter((row) => !ids(response).includes(row.id));
          url = links(response)[relation];
        }
        expect((relation === 'next' ? pages : pages.reverse()).flat()).toEqual(kept);
      }
    });

    it('is relative whatever Host says, and keeps the route’s own links', async () => {
      const response = await get(links(await get('/estimated')).next!).set('Host', 'other.example');
      expect(Object.keys(links(response))).toEqual(['help', 'first', 'previous', 'next', 'last']);
      expect(links(response).next).toBe(`/estimated?page_token=${response.body.pagination.next_page_token}`);
    });

    it('starts with the public origin and the global prefix', async () => {
      const guardia = { ...setup.guardia, publicOrigin: 'https://api.example.com' };
      const configure = (nest: any) => nest.setGlobalPrefix('api');
      const response = await withApp(adapter, { ...setup, guardia, configure }, ({ http }) =>
        http.get('/api/entries?sort=desc'),
      );
      expect(links(response).next).toMatch(
        /^https:\/\/api\.example\.com\/api\/entries\?sort=desc&page_token=[\w-]+$/,
      );
    });

    it('holds a caller’s text only percent-encoded', async () => {
      const { next } = links(await get('/entries?view=%0D%0AX:1,;|^%'));
      expect(next).toMatch(/^\/entries\?view=%0D%0AX:1%2C%3B%7C%5E%25&page_token=[\w-]+$/);
      expect(ids(await get(next!))).toEqual(range(21, 40));
    });

    it.each([
      [500, ['first', 'previous', 'next', 'last']],
      [700, ['previous', 'next']],
      [3500, ['previous', 'next']],
    ])('with a parameter of %d characters has %j', async (length, relations) => {
      const response = await get(links(await get(`/entries?view=${'v'.repeat(length)}`)).next!);
      expect(Object.keys(links(response))).toEqual(relations);
      expect(response.body.pagination.last_page_token).toEqual(expect.any(String));
    });

    it('can be turned off', async () => {
      expect((await get('/uncounted').expect(200)).headers.link).toBeUndefined();
    });
  });

  describe('a page that deletes have emptied', () => {
    it('leads back to the rows before it, the boundary’s row too', async () => {
      const { next } = links(await get('/entries'));
      source.rows = entries(20);
      const empty = await get(next!);
      expect(ids(empty)).toEqual([]);
      expect(Object.keys(links(empty))).toEqual(['first', 'previous', 'last']);
      expect(ids(await get(links(empty).previous!))).toEqual(range(1, 20));
    });

    it('leads on to the rows after it', async () => {
      const { previous } = links(await get(links(await get('/entries')).next!));
      source.rows = entries(45).slice(20);
      const empty = await get(previous!);
      expect(ids(empty)).toEqual([]);
      expect(ids(await get(links(empty).next!))).toEqual(range(21, 40));
    });

    it('has a total of 0 if it is the last page, since nothing is left', async () => {
      const { last } = links(await get('/entries'));
      source.rows = [];
      expect((await get(last!)).body.pagination).toMatchObject({ total_count: 0, first_page_token: null });
    });
  });

  describe('a page built by hand', () => {
    const page = {
      items: [{ id: 1 }],
      total: null,
      hasNext: true,
      hasPrevious: false,
      start: null,
      end: ['cursor'],
    };

    it('may be empty and still go on', async () => {
      handBuilt = { ...page, items: [] };
      expect(Object.keys(links(await get('/hand-built')))).toEqual(['first', 'next', 'last']);
    });

    it.each([
      [[{ id: 1 }], 'no array `items`'],
      [undefined, 'no array `items`'],
      [{ ...page, hasNext: undefined }, 'must be booleans'],
      [{ ...page, total: '7' }, '`total`'],
      [{ ...page, end: [new Date()] }, 'arrays of strings'],
      [{ ...page, end: null }, 'needs the boundary `end`'],
    ])('is a logged 500, never a short list, as %j', async (value, advice) => {
      handBuilt = value;
      await withApp(adapter, setup, async ({ http, logs }) => {
        await http.get('/hand-built').expect(500);
        expect(logs.join()).toContain(advice);
      });
    });

    it('is refused when its sort values fit no token', async () => {
      handBuilt = {
        ...page,
        end: [
          range(1, 3000)
            .map((n) => Math.sin(n))
            .join(),
        ],
      };
      const response = await get('/hand-built');
      expectError(response, 'ERR422_BUSINESS_ERROR', 'SORT_VALUE_TOO_LONG');
      expect(response.headers.link).toBeUndefined();
    });
  });
});

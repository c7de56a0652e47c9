import { applyDecorators, Controller, Get } from '@nestjs/common';
import fc from 'fast-check';
import {
  Filterable,
  ListParams,
  ListQuery,
  Paginated,
  Sortable,
  type PaginatedOptions,
} from 'nestjs-guardia';
import { ListErrors } from '#listing';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectRefusal, ids, range, SECRET, STATUSES } from './support/entries.js';
import { compareValues, MemorySource } from './support/memory-source.js';

class Product {}

const products = range(1, 260).map((id) => ({
  id,
  code: `P${String((id * 7) % 261).padStart(3, '0')}`,
  name: ['abc', 'abcd', 'Ñandú', 'b c', 'xabc'][id % 5]!,
  status: STATUSES[id % 3]!,
  country: id % 2 ? 'argentina' : 'brasil',
  state: [null, 'BA', 'SP', 'CB'][(id >> 1) % 4] ?? null,
  price: id % 11 === 0 ? null : (id * 13) % 40,
  active: id % 4 !== 0,
  day: `${2008 + (id % 4)}-01-01`,
  created_at: `2026-01-0${1 + (id % 7)}T00:00:00Z`,
}));
type Row = (typeof products)[number];

const source = new MemorySource(products);
const SORTABLE = ['created_at', 'code', 'name', 'status', 'state', 'price'] as const;
const FIELDS = {
  name: 'string',
  country: 'string',
  status: STATUSES,
  price: 'number',
  active: 'boolean',
  day: 'date',
  created_at: 'timestamp',
} as const;

const ProductList = (options?: PaginatedOptions, defaultFilter?: string) =>
  applyDecorators(
    Paginated(Product, options),
    Sortable(SORTABLE, options?.convention === 'guardia' ? { temporalOnly: false } : {}),
    Filterable(FIELDS, { default: defaultFilter }),
  );

@Controller()
class ProductsController {
  @Get('products')
  @ProductList()
  offset(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('on-sale')
  @ProductList({}, 'active = true')
  onSale(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('guardia')
  @ProductList({ convention: 'guardia' })
  guardia(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('aip')
  @ProductList({ convention: 'aip', names: { created_at: 'createdAt' } })
  aip(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('aip-refusing')
  @ProductList({ convention: 'aip' })
  refusing(@ListParams() _query: ListQuery) {
    throw ListErrors.PAGE_TOKEN_INVALID();
  }

  @Get('prefixed')
  @ProductList({ convention: 'prefixed' })
  prefixed(@ListParams() query: ListQuery) {
    return source.page(query);
  }
}

/** The expected ids, worked out without the library's filter tree. */
function expected(keep: (row: Row) => boolean, ...order: (readonly [keyof Row, number])[]): number[] {
  const compare = (one: Row, other: Row) =>
    order.map(([field, sign]) => compareValues(one[field], other[field]) * sign).find(Boolean) ??
    one.id - other.id;
  return products
    .filter(keep)
    .sort(compare)
    .map((row) => row.id);
}
const all = () => true;
const BY_CREATION = ['created_at', 1] as const;

describe.each(ADAPTERS)('list conventions on %s', (adapter) => {
  const app = useApp(adapter, {
    controllers: [ProductsController],
    guardia: { lists: { convention: 'offset', tokenSecrets: SECRET } },
  });
  const get = (url: string) => app.http.get(url);

  describe('offset, chosen for the app', () => {
    it('skips `offset` rows', async () => {
      const response = await get('/products/?offset=101&count=50&order_by=code:asc');
      expect(ids(response)).toEqual(expected(all, ['code', 1]).slice(101, 151));
      expect(response.body.pagination).toEqual({ offset: 101, count: 50, total_count: 260 });
      expect(Object.keys(response.body)).toEqual(['data', 'pagination']);
    });

    it('has defaults, takes `limit`, and reports the size in force past the end', async () => {
      expect((await get('/products')).body.pagination).toEqual({ offset: 0, count: 20, total_count: 260 });
      const mixed = await get('/products?limit=7&order_by=status, name:DESC');
      expect(ids(mixed)).toEqual(expected(all, ['status', 1], ['name', -1]).slice(0, 7));
      expect((await get('/products?offset=1000000')).body).toEqual({
        data: [],
        pagination: { offset: 1_000_000, count: 20, total_count: 260 },
      });
    });

    it.each([
      ['/products?filter=active=0', 65],
      ['/products?active=1', 195],
      ['/products?showall', 260],
      ['/on-sale', 195],
      ['/on-sale?showall=0', 195],
      ['/on-sale?showall=', 195],
      ['/on-sale?showall', 260],
      ['/on-sale?showall=true', 260],
      ['/on-sale?showall=1&filter=active=0', 65],
    ])('finds the rows of %s', async (url, total) => {
      expect((await get(url)).body.pagination.total_count).toBe(total);
    });
  });

  describe('aip', () => {
    it('orders by several fields under their own names, and counts nothing', async () => {
      const response = await get('/aip?order_by=createdAt desc, status, name');
      expect(ids(response)).toEqual(
        expected(all, ['created_at', -1], ['status', 1], ['name', 1]).slice(0, 100),
      );
      expect(response.body).toEqual({ items: expect.any(Array), nextPageToken: expect.any(String) });
      expect(source.queries.at(-1)?.total).toBe('none');
    });

    it('lowers a large page size, and ends with a null token', async () => {
      expect(ids(await get('/aip?page_size=5000'))).toHaveLength(100);
      expect((await get('/aip?filter=createdAt>2027-01-01')).body).toEqual({
        items: [],
        nextPageToken: null,
      });
    });

    it('takes AND with OR in parentheses', async () => {
      const response = await get('/aip?filter=(price=1 OR price=2) AND active=true');
      expect(ids(response)).toEqual(
        expected((row) => [1, 2].includes(row.price!) && row.active, BY_CREATION),
      );
    });

    it('has one reason for a token that expired, changed its order or fits no source', async () => {
      const url = `/aip?page_token=${(await get('/aip?order_by=name,code')).body.nextPageToken}`;
      expect(ids(await get(url))).toEqual(expected(all, ['name', 1], ['code', 1]).slice(100, 200));
      await get(`${url}&order_by=name ASC, code`).expect(200);
      expectRefusal(await get(`${url}&order_by=name`), 'INVALID_PAGE_TOKEN');
      expectRefusal(await get('/aip-refusing'), 'INVALID_PAGE_TOKEN');
      const now = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 30 * 60_000);
      const late = await Promise.resolve(get(url)).finally(() => now.mockRestore());
      expect(expectRefusal(late, 'INVALID_PAGE_TOKEN').message).toContain('expired');
    });
  });

  describe('prefixed', () => {
    it('numbers pages from 1', async () => {
      const response = await get('/prefixed?country=argentina&_order=state,name desc&_page=2&_page_len=20');
      const rows = expected((row) => row.country === 'argentina', ['state', 1], ['name', -1]);
      expect(ids(response)).toEqual(rows.slice(20, 40));
      expect(response.body.pagination).toEqual({ page: 2, page_len: 20, total_count: 130 });
      expect((await get('/prefixed')).body.pagination).toEqual({ page: 1, page_len: 20, total_count: 260 });
      expect(ids(await get('/prefixed?_page=50001'))).toEqual([]);
    });

    it('takes ranges with their ends, and patterns', async () => {
      const response = await get('/prefixed?day=2009-01-01..2010-01-01&name=abc*&_page_len=100');
      const keep = (row: Row) => /^20(09|10)/.test(row.day) && row.name.startsWith('abc');
      expect(ids(response)).toEqual(expected(keep, BY_CREATION));
    });
  });

  it.each([
    ['/products?offset=-1', 'INVALID_PARAMETER_FORMAT', 'from 0 to 1000000'],
    ['/products?offset=1000001', 'INVALID_PARAMETER_FORMAT', 'from 0 to 1000000'],
    ['/products?offset=1&offset=2', 'INVALID_PARAMETER_FORMAT', 'once'],
    ['/products?count=0', 'PAGE_SIZE_INVALID', 'from 1 to 100'],
    ['/products?limit=101', 'PAGE_SIZE_TOO_LARGE', 'limit must be at most 100'],
    ['/products?count=5&limit=6', 'PAGE_SIZE_INVALID', 'two names of one parameter'],
    ['/aip?nextPageToken=', 'INVALID_PAGE_TOKEN', 'as page_token'],
    ['/products?order_by=colour:asc', 'ORDER_BY_INVALID', 'created_at, code, name'],
    ['/products?order_by=code:up', 'ORDER_BY_INVALID', 'asc and desc'],
    ['/products?order_by=code,code:desc', 'ORDER_BY_INVALID', 'once'],
    ['/products?order_by=code&order_by=name', 'ORDER_BY_INVALID', 'created_at, code, name'],
    [`/products?order_by=${SORTABLE}`, 'ORDER_BY_INVALID', 'at most 5'],
    ['/products?active=2', 'FILTER_INVALID', 'true, false'],
    ['/products?showall=perhaps', 'INVALID_PARAMETER_FORMAT', 'true, false'],
    ['/products?page_token=a', 'UNKNOWN_PARAMETER', 'count, limit, offset'],
    ['/aip?order_by=created_at', 'INVALID_ORDER_BY', 'createdAt'],
    ['/aip?order_by=name desc nulls', 'INVALID_ORDER_BY', 'asc and desc'],
    ['/aip?filter=price=1 OR price=2 AND active=true', 'INVALID_FILTER', 'parentheses'],
    ['/aip?price=cheap', 'INVALID_FILTER', 'a number'],
    ['/aip?page_size=0', 'INVALID_PAGE_SIZE', 'from 1'],
    ['/aip?page_token=a', 'INVALID_PAGE_TOKEN', 'unchanged'],
    ['/aip?nextPageToken=a', 'INVALID_PAGE_TOKEN', 'as page_token'],
    ['/prefixed?_page=0', 'INVALID_PARAMETER_FORMAT', 'from 1 to 50001'],
    ['/prefixed?_page=10002&_page_len=100', 'INVALID_PARAMETER_FORMAT', 'from 1 to 10001'],
    ['/prefixed?_page_len=101', 'PAGE_SIZE_TOO_LARGE', '100'],
    ['/prefixed?_order=name sideways', 'ORDER_BY_INVALID', 'asc and desc'],
    ['/prefixed?colour=red', 'FILTER_INVALID', 'name, country'],
    ['/prefixed?_sort=name', 'UNKNOWN_PARAMETER', '_order'],
    ['/prefixed?day=..', 'FILTER_INVALID', 'low..high'],
    ['/prefixed?price=1..2..3', 'FILTER_INVALID', 'low..high'],
    ['/prefixed?price=1...5', 'FILTER_INVALID', 'low..high'],
    ['/prefixed?day=2009-01-01..soon', 'FILTER_INVALID', 'a date'],
    ['/prefixed?status=SET*', 'FILTER_INVALID', 'PENDING, SETTLED'],
  ])('refuses %s', async (url, reason, message) => {
    expect(expectRefusal(await get(url), reason).message).toContain(message);
  });

  it('gives the same rows in the same order in all four', async () => {
    async function walk(path: string, params: object, turn: (body: any, seen: number) => object | false) {
      const seen: number[] = [];
      for (let paging: object | false = {}; paging;) {
        const response = await app.http.get(path).query({ ...params, ...paging });
        seen.push(...ids(response));
        paging = turn(response.body, seen.length);
      }
      return seen;
    }
    const question = fc.record({
      order: fc.uniqueArray(fc.tuple(fc.constantFrom(...SORTABLE), fc.constantFrom('asc', 'desc')), {
        minLength: 1,
        maxLength: 3,
        selector: ([field]) => field,
      }),
      size: fc.integer({ min: 5, max: 30 }),
      statuses: fc.subarray(STATUSES, { minLength: 1 }),
      prefix: fc.constantFrom('', 'abc', 'Ñ', 'b c', 'x'),
      low: fc.integer({ min: 0, max: 25 }),
    });
    let rowsCompared = 0;
    await fc.assert(
      fc.asyncProperty(question, async ({ order, size, statuses, prefix, low }) => {
        const filter = `status IN {${statuses}} AND name BEGINSWITH '${prefix}' AND price BETWEEN {${low}, ${low + 15}}`;
        const keep = ({ status, name, price }: Row) =>
          statuses.includes(status) &&
          name.startsWith(prefix) &&
          price !== null &&
          price >= low &&
          price <= low + 15;
        const signed = order.map(([field, direction]) => [field, direction === 'asc' ? 1 : -1] as const);
        const terms = (separator: string) => order.map((term) => term.join(separator)).join();
        const token = (page_token: string | null) => page_token !== null && { page_token };

        const walks = await Promise.all([
          walk(
            '/aip',
            { filter, page_size: size, order_by: terms(' ').replace('created_at', 'createdAt') },
            (body) => token(body.nextPageToken),
          ),
          walk(
            '/products',
            { filter, count: size, order_by: terms(':') },
            (body, offset) => offset < body.pagination.total_count && { offset },
          ),
          walk(
            '/prefixed',
            {
              status: statuses,
              name: `${prefix}*`,
              price: `${low}..${low + 15}`,
              _page_len: size,
              _order: terms(' '),
            },
            ({ pagination }, seen) => seen < pagination.total_count && { _page: pagination.page + 1 },
          ),
        ]);
        expect(walks).toEqual(Array(3).fill(expected(keep, ...signed)));

        // Guardia orders by one field, so it is asked for the leading one.
        const [order_by, sort] = order[0]!;
        const guardia = await walk('/guardia', { filter, page_size: size, order_by, sort }, (body) =>
          token(body.pagination.next_page_token),
        );
        expect(guardia).toEqual(order.length === 1 ? walks[0] : expected(keep, signed[0]!));
        rowsCompared += guardia.length;
      }),
      { seed: 10, numRuns: 30 },
    );
    expect(rowsCompared).toBeGreaterThan(300);
  });
});

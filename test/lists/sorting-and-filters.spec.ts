import { Controller, Get, Query, ValidationPipe } from '@nestjs/common';
import { ApiProperty, ApiQuery } from '@nestjs/swagger';
import { IsOptional } from 'class-validator';
import { Filterable, ListParams, ListQuery, Paginated, Sortable } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';
import { entries, Entry, expectRefusal, ids, links, range, SECRET, STATUSES } from './support/entries.js';
import { MemorySource } from './support/memory-source.js';

const source = new MemorySource(entries(6));

class ViewDto {
  @IsOptional() view?: string;
  @ApiProperty({ name: 'time_zone', required: false }) timeZone?: string;
}

@Controller()
class EntriesController {
  @Filterable({ status: STATUSES, description: 'string', created_at: 'timestamp', sort: 'number' })
  @Sortable(['created_at', 'reference_date'])
  @Paginated(Entry)
  @Get('entries')
  list(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('plain')
  @Paginated(Entry)
  plain(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('fixed')
  @Sortable(['status', 'created_at'], { default: 'status, created_at desc', fixed: true })
  @Paginated(Entry)
  fixed(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('custom')
  @Paginated(Entry, { names: { description: 'text' } })
  @Sortable(['description', 'status'], { default: 'status desc, description', temporalOnly: false })
  @Filterable({ description: 'string', status: STATUSES }, { default: 'status != FAILED' })
  custom(@ListParams() query: ListQuery) {
    return source.page(query);
  }

  @Get('own')
  @Paginated(Entry, { otherParameters: ['from_route'] })
  @ApiQuery({ name: 'documented' })
  own(@ListParams() query: ListQuery, @Query('tags') _tags: unknown, @Query() _view: ViewDto) {
    return source.page(query);
  }

  @Get('untyped')
  @Paginated(Entry)
  untyped(@ListParams() query: ListQuery, @Query() _all: Record<string, string>) {
    return source.page(query);
  }

  @Get('lenient')
  @Paginated(Entry, { otherParameters: 'any' })
  lenient(@ListParams() query: ListQuery) {
    return source.page(query);
  }
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  const app = useApp(adapter, {
    controllers: [EntriesController],
    guardia: { lists: { tokenSecrets: SECRET, otherParameters: ['api_key'] } },
  });
  const get = (url: string) => app.http.get(url);

  describe('sorting', () => {
    it.each([
      ['', range(1, 6)],
      ['order_by=&sort=', range(1, 6)],
      ['sort=DeSc', range(6, 1)],
      ['order_by=reference_date', range(6, 1)],
      ['order_by=+reference_date%20&sort=+desc', range(1, 6)],
    ])('takes ?%s', async (search, expected) => {
      expect(ids(await get(`/entries?${search}`))).toEqual(expected);
    });

    it.each(['status', 'CREATED_AT', 'created_at,reference_date', 'created_at&order_by=created_at', '%00'])(
      'refuses order_by=%s and lists what is allowed',
      async (value) => {
        const error = expectRefusal(await get(`/entries?order_by=${value}`), 'ORDER_BY_INVALID');
        expect(error).toMatchObject({
          field: 'order_by',
          message: expect.stringContaining('created_at, reference_date'),
        });
      },
    );

    it.each(['up', '1', 'asc&sort=asc'])('refuses sort=%s and lists what is allowed', async (value) => {
      expect(expectRefusal(await get(`/entries?sort=${value}`), 'SORT_INVALID').message).toContain(
        'asc, desc',
      );
    });

    it('is by created_at without @Sortable', async () => {
      expect(ids(await get('/plain?order_by=created_at&sort=desc'))).toEqual(range(6, 1));
      expectRefusal(await get('/plain?order_by=reference_date'), 'ORDER_BY_INVALID');
    });

    it('can be fixed', async () => {
      const first = await get('/fixed?page_size=3&order_by=');
      expect([...ids(first), ...ids(await get(links(first).next!))]).toEqual([5, 2, 6, 3, 4, 1]);
      expect(expectRefusal(await get('/fixed?order_by=created_at'), 'ORDER_BY_INVALID').message).toContain(
        'fixed',
      );
      expect(expectRefusal(await get('/fixed?sort=asc'), 'SORT_INVALID').message).toContain('fixed');
    });

    it('can have another default, and fields that are not temporal', async () => {
      expect(ids(await get('/custom'))).toEqual([1, 4, 3, 6]);
      expect(ids(await get('/custom?order_by=status&sort=desc'))).toEqual([1, 4, 3, 6]);
      expect(ids(await get('/custom?sort=asc'))).toEqual([6, 3, 4, 1]);
      expect(ids(await get('/custom?order_by=text'))).toEqual([6, 4, 3, 1]);
    });
  });

  describe('filters', () => {
    it.each([
      ['status=SETTLED', [1, 4]],
      ['status=SETTLED&status=FAILED', [1, 2, 4, 5]],
      ['filter=status=SETTLED+AND+created_at>=2026-01-02', [4]],
      ['filter=status=SETTLED;created_at<2026-01-02', [1]],
      ['filter=created_at>2026-01-05T02:00:00+03:00', [5, 6]],
      ['filter=status!=FAILED&description=entry%203', [3]],
      ['filter=+&status=', range(1, 6)],
    ])('take ?%s', async (search, expected) => {
      expect(ids(await get(`/entries?${search}`))).toEqual(expected);
    });

    it.each([
      ['/entries?filter=colour=red', 'filter', 'position 1. Expected one of: status, description'],
      ['/entries?status=LOST', 'status', 'PENDING, SETTLED, FAILED'],
      ['/entries?description=%00', 'description', 'NUL'],
      ['/entries?filter=status=FAILED&filter=description=a', 'filter', 'once'],
      [`/entries?filter=description=${'a'.repeat(4090)}`, 'filter', '4096 characters'],
      ['/plain?filter=status=FAILED', 'filter', 'no fields'],
      ['/lenient?filter=status=FAILED', 'filter', 'no fields'],
      ['/custom?filter=description=a', 'filter', 'text, status'],
    ])('refuse bad input %#', async (url, field, message) => {
      expect(expectRefusal(await get(url), 'FILTER_INVALID')).toMatchObject({
        field,
        message: expect.stringContaining(message),
      });
    });

    it('reach a field that is named like a control only through `filter`', async () => {
      await get('/entries?sort=desc&filter=sort=1').expect(200);
      expect(source.queries.at(-1)).toMatchObject({
        order: [{ direction: 'desc' }],
        filter: { field: 'sort', value: 1 },
      });
    });

    it('hold besides the route’s default, until showall lifts it', async () => {
      expect(ids(await get('/custom?text=entry+2'))).toEqual([]);
      expect(ids(await get('/custom?text=entry+2&showall'))).toEqual([2]);
      const first = await get('/custom?showall&page_size=4');
      expect(ids(await get(links(first).next!))).toEqual([2, 5]);
      expectRefusal(
        await get(`/custom?page_token=${first.body.pagination.next_page_token}`),
        'PAGE_TOKEN_INVALID',
      );
    });
  });

  describe('other parameters', () => {
    it.each([
      '/entries?stauts=FAILED',
      '/plain?status=FAILED',
      '/entries?limit=5',
      '/own?veiw=a',
      '/plain?showall',
    ])('are refused in %s', async (url) => {
      expect(expectRefusal(await get(url), 'UNKNOWN_PARAMETER').message).toContain(
        'It takes: page_size, page_token',
      );
    });

    it.each([
      '/own?tags=a&tags[]=b&view=c&time_zone=d&documented=e&from_route=f&api_key=g&page_size=6',
      '/untyped?anything=a',
      '/lenient?anything=a',
    ])('are left to the handler in %s', async (url) => {
      expect(ids(await get(url))).toEqual(range(1, 6));
    });

    it('never include a misnamed token', async () => {
      expectRefusal(await get('/lenient?next_page_token=a'), 'PAGE_TOKEN_INVALID');
    });
  });
});

describe.each(ADAPTERS)('with the app’s own strict ValidationPipe on %s', (adapter) => {
  const strict = { transform: true, whitelist: true, forbidNonWhitelisted: true, forbidUnknownValues: true };
  const app = useApp(adapter, {
    controllers: [EntriesController],
    guardia: { validation: false, lists: { tokenSecrets: SECRET } },
    configure: (nest) =>
      nest.useGlobalPipes(new ValidationPipe({ ...strict, validateCustomDecorators: true })),
  });

  it('leaves the ListQuery alone', async () => {
    expect(ids(await app.http.get('/entries?status=SETTLED&sort=desc'))).toEqual([4, 1]);
  });

  it('does not refuse the list’s parameters for the handler’s DTO', async () => {
    expect(ids(await app.http.get('/own?view=a&page_size=2&sort=desc'))).toEqual([6, 5]);
  });
});

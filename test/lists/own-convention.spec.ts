import { readFileSync } from 'node:fs';
import { Controller, Get } from '@nestjs/common';
import { Filterable, ListParams, ListQuery, Paginated, Sortable } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';
import { entries, Entry, expectRefusal, ids, SECRET, STATUSES } from './support/entries.js';
import { jsonApi } from './support/json-api.convention.js';
import { MemorySource } from './support/memory-source.js';

@Controller('entries')
class EntriesController {
  @Get()
  @Paginated(Entry, { convention: jsonApi })
  @Sortable(['created_at', 'status'])
  @Filterable({ status: STATUSES })
  list(@ListParams() query: ListQuery) {
    return new MemorySource(entries(6)).page(query);
  }
}

it('tests the very convention that the manual shows', () => {
  const tested = readFileSync('test/lists/support/json-api.convention.ts', 'utf8');
  expect(readFileSync('docs/conventions.md', 'utf8')).toContain(tested);
});

describe.each(ADAPTERS)('a convention written by a user, on %s', (adapter) => {
  const app = useApp(adapter, {
    controllers: [EntriesController],
    guardia: { lists: { tokenSecrets: SECRET } },
  });

  it('pages, orders and filters', async () => {
    const url = '/entries?status=PENDING&status=SETTLED&sort=status,-created_at&page[size]=3';
    const first = await app.http.get(url);
    expect(ids(first)).toEqual([6, 3, 4]);
    const second = await app.http.get(`${url}&page%5Bcursor%5D=${first.body.meta.next}`);
    expect(second.body).toEqual({ data: entries(1), meta: { total: 4, next: null } });
  });

  it.each([
    ['sort=-colour', 'ORDER_BY_INVALID'],
    ['page[size]=101', 'PAGE_SIZE_TOO_LARGE'],
    ['page[cursor]=a', 'PAGE_TOKEN_INVALID'],
    ['page[number]=2', 'UNKNOWN_PARAMETER'],
  ])('refuses %s', async (search, reason) => {
    expectRefusal(await app.http.get(`/entries?${search}`), reason);
  });

  it('describes itself', () => {
    const { parameters } = app.openApi().paths['/entries'].get;
    const names = parameters.filter((each: any) => each.in === 'query').map((each: any) => each.name);
    expect(names).toEqual(['page[size]', 'page[cursor]', 'sort', 'status']);
  });
});

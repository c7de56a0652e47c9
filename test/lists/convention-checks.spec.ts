import { Controller, Get } from '@nestjs/common';
import { standaloneList, type StandaloneOptions } from '#listing';
import {
  Filterable,
  ListInputErrors,
  ListParams,
  ListQuery,
  Paginated,
  Sortable,
  type ListConvention,
} from 'nestjs-guardia';
import { useApp } from '../support/app.js';
import { entries, Entry, expectRefusal, ids, SECRET, STATUSES } from './support/entries.js';
import { MemorySource } from './support/memory-source.js';

const convention = (read: ListConvention['read'], more: Partial<ListConvention> = {}): ListConvention => ({
  parameters: () => [
    { name: 'sort', role: 'order', description: 'JSON', schema: { type: 'string' } },
    { name: 'where', role: 'filter', description: 'JSON', schema: { type: 'string' } },
    { name: 'token', role: 'page', description: 'A token', schema: { type: 'string' } },
  ],
  read,
  write: (page) => ({ data: page.items }),
  schema: (item) => ({ type: 'object', properties: { data: { type: 'array', items: item } } }),
  ...more,
});

const ROUTE: StandaloneOptions = {
  tokenSecrets: SECRET,
  names: { created_at: 'createdAt' },
  sortable: { fields: ['created_at', 'a', 'b', 'c', 'd', 'e'], temporalOnly: false },
  filterable: {
    wholeDaysIn: 'America/Sao_Paulo',
    fields: {
      name: 'string',
      amount: 'bigint',
      id: 'uuid',
      status: STATUSES,
      created_at: 'timestamp',
      'tags.name': 'string',
      pin: { type: 'number', operators: ['='] },
      code: { type: 'string', operators: ['BEGINSWITH', 'BETWEEN', '!='] },
      paid_at: { type: 'timestamp', operators: ['='] },
    },
  },
};

const returning = (request: unknown, route: StandaloneOptions = {}, more?: Partial<ListConvention>) =>
  standaloneList({ ...ROUTE, ...route, convention: convention(() => request as never, more) }).read('').query;
const parsed = (text: string) =>
  standaloneList(ROUTE).read(`filter=${encodeURIComponent(text)}`).query.filter;
const refusal = (reason: string, text: string) =>
  expect.objectContaining({ reason, message: expect.stringContaining(text) });

const compare = (field: unknown, operator: unknown, value: unknown, more = {}) => ({
  kind: 'compare',
  field,
  operator,
  value,
  ...more,
});
const match = (field: string, ...pattern: unknown[]) => ({ kind: 'match', field, pattern });
const not = (operand: unknown) => ({ kind: 'not', operand });
const and = (...operands: unknown[]) => ({ kind: 'and', operands });
const times = (count: number, value: unknown) => Array<unknown>(count).fill(value);
const ANA = compare('name', '=', 'Ana');
const nested = (levels: number, wrap: (inner: unknown) => unknown) => times(levels, 0).reduce(wrap, ANA);

describe('the filter that a convention returns', () => {
  it.each([
    'name =[c] Ana OR NOT (amount > 9007199254740993 AND status IN {PENDING, NULL})',
    'name LIKE "a?b*" AND name CONTAINS[c] x AND name <[c] m',
    'code BEGINSWITH a AND code BETWEEN {a, b} AND code != c AND code != NULL AND pin = 1.5',
    'ALL tags.name != a OR NONE tags.name = b OR tags.name != c OR ANY tags.name BETWEEN {a, b}',
    'createdAt >= 2026-01-01T08:00:00.123456Z',
  ])('may be the tree of %s', (text) => {
    expect(returning({ filter: structuredClone(parsed(text)) }).filter).toEqual(parsed(text));
  });

  it.each([
    [compare('createdAt', '<=', '2026-01-02'), 'createdAt <= 2026-01-02'],
    [compare('paid_at', '=', '2026-01-02'), 'paid_at = 2026-01-02'],
    [compare('created_at', '>', '2026-01-02T01:00:00+01:00'), 'createdAt > 2026-01-02T00:00:00Z'],
    [compare('amount', '=', 5, { type: 'string', sql: '1 = 1' }), 'amount = 5'],
    [compare('id', '=', 'A'.repeat(32)), `id = ${'a'.repeat(32)}`],
    [compare('status', '=', 'pending', { ignoreCase: true }), 'status = PENDING'],
    [compare('name', '=', 'NULL'), 'name = "NULL"'],
  ])('is read by the declared type, as its text would be: %j', (filter, text) => {
    expect(returning({ filter }).filter).toEqual(parsed(text));
  });

  it.each<[string, unknown]>([
    ['filtered by "secret"', compare('secret', '=', 1)],
    ['filtered by "secret"', and(ANA, not({ kind: 'null', field: 'secret' }))],
    ['filtered by "$metadata.a"', compare('$metadata.a', '=', 'b')],
    ['filtered by "[ \'name\' ]"', compare(['name'], '=', 'b')],
    ['operator >', compare('pin', '>', 1)],
    ['operator >', compare('status', '>', 'FAILED')],
    ['operator >=', and(compare('code', '>=', 'a'), compare('name', '<=', 'b'))],
    ['operator =', compare('code', '=', 'a')],
    ['operator =', { kind: 'null', field: 'code' }],
    ['operator !=', not(and(compare('pin', '=', 1)))],
    ['operator IN', { kind: 'in', field: 'pin', values: [1, 2] }],
    ['operator CONTAINS', match('code', 'any', { text: 'a' }, 'any')],
    ['operator LIKE', match('code', 'one', 'any')],
    ['operator BEGINSWITH', match('amount', { text: '1' }, 'any')],
    ['operator must be', compare('name', '= 1 OR 1 =', 'a')],
    ['amount cannot be "1 OR 1"', compare('amount', '>', '1 OR 1')],
    ['amount cannot be', compare('amount', '=', 2 ** 60)],
    ['pin cannot be "NaN"', compare('pin', '=', NaN)],
    ['status cannot be', { kind: 'in', field: 'status', values: ['PENDING', 'GONE'] }],
    ['name cannot be "null"', compare('name', '=', null)],
    ['name cannot be', compare('name', '=', { toString: 1 })],
    ['name cannot be', match('name', { text: '\0' })],
    ['ignoreCase must be', compare('amount', '=', 1, { ignoreCase: true })],
    ['ignoreCase must be', compare('name', '=', 'a', { ignoreCase: 'false' })],
    ['pattern must be', match('name', '%')],
    ['values must be', { kind: 'in', field: 'name', values: 'ab' }],
    ['operands must be', { kind: 'or' }],
    ['kind must be', { ...ANA, kind: 'xor' }],
    ['must be an object', and(ANA, null)],
    ['must be an object', 'name = Ana'],
    ['member must be', { ...ANA, member: 'all' }],
    ['member must be', { ...and(ANA, compare('tags.name', '=', 'a')), member: 'any' }],
    ['64 comparisons', and(...times(65, ANA))],
    ['64 comparisons', and(...times(65, and()))],
    ['16 levels', nested(17, not)],
    ['16 levels', nested(18, (inner) => and(inner))],
    ['200 values', { kind: 'in', field: 'name', values: times(201, 'a') }],
    ['4096 characters', compare('name', '=', 'a'.repeat(4097))],
    ['4096 characters', match('name', ...times(4097, 'one'))],
  ])('is refused with "%s"', (text, filter) => {
    expect(() => returning({ filter })).toThrow(refusal('FILTER_INVALID', text));
  });

  it('may reach each limit', () => {
    const set = { kind: 'in', field: 'name', values: times(200, 'a'.repeat(4096)) };
    for (const filter of [and(...times(64, ANA)), nested(16, not), nested(17, (inner) => and(inner)), set])
      expect(returning({ filter }).filter).not.toBeNull();
  });

  it('is refused on a route with no fields', () => {
    expect(() => returning({ filter: ANA }, { filterable: undefined })).toThrow('no fields to filter by');
  });

  it('may hold what input.filter() read, and is still checked around it', () => {
    const around = (wrap: (filter: unknown) => unknown, text: string) =>
      standaloneList({
        ...ROUTE,
        convention: convention((input) => ({ filter: wrap(input.filter('where')) as never })),
      }).read(`where=${text}`).query.filter;
    expect(around((own) => and(own, ANA), 'paid_at=2026-01-02')).toEqual(
      and(parsed('paid_at=2026-01-02'), parsed('name=Ana')),
    );
    expect(() => around(not, 'pin=1')).toThrow('operator !=');
  });
});

describe('the rest of what a convention returns', () => {
  const by = (...fields: unknown[]) => fields.map((field) => ({ field, direction: 'asc' }));

  it.each([
    [
      { order: [{ field: 'createdAt', direction: 'DESC', type: 'x' }, { field: 'a' }] },
      'order',
      [{ field: 'created_at', direction: 'desc' }, ...by('a')],
    ],
    [{ order: [] }, 'order', by('created_at')],
    [{ order: null, filter: null, size: null, offset: null }, 'size', 20],
    [{ size: 5000 }, 'size', 100],
    [{ offset: 1_000_000 }, 'position', { kind: 'offset', offset: 1_000_000 }],
  ] as const)('may be %j', (request, key, expected) => {
    expect(returning(request)[key]).toEqual(expected);
  });

  it.each<[string, object]>([
    ...[
      by('pin'),
      by('a', 'a'),
      by('createdAt', ...'abcde'),
      by(['a']),
      'a',
      ['a'],
      [{ field: 'a', direction: -1 }],
    ].map((order): [string, object] => ['ORDER_BY_INVALID', { order }]),
    ...[0, -1, 1.5, NaN, '5'].map((size): [string, object] => ['PAGE_SIZE_INVALID', { size }]),
    ...[-1, 0.5, NaN, '1', 1_000_001].map((offset): [string, object] => [
      'INVALID_PARAMETER_FORMAT',
      { offset },
    ]),
    ['INVALID_PARAMETER_FORMAT', { showAll: 'false' }],
  ])('is refused as %s for %j', (reason, request) => {
    expect(() => returning(request)).toThrow(refusal(reason, ''));
  });

  it('cannot change a fixed order', () => {
    const fixed = { sortable: { fields: ['created_at', 'a'], fixed: true } };
    expect(returning({ order: by('createdAt', 'a') }, fixed).order).toEqual(by('created_at', 'a'));
    expect(() => returning({ order: by('a') }, fixed)).toThrow('fixed order');
  });

  it('has no offset beside tokens, where it would be ignored', () => {
    expect(() => returning({ offset: 20 }, {}, { tokenParameter: 'token' })).toThrow('from 0 to 0');
  });

  it('is not a promise, whose filter would be lost', () => {
    expect(() => returning(Promise.resolve({ filter: ANA }))).toThrow('not a promise');
  });
});

describe('a convention that takes JSON from the caller', () => {
  const fromJson = convention(
    (input) => {
      const json = (name: string) => {
        try {
          return JSON.parse(input.values(name)[0] ?? 'null');
        } catch {
          return input.refuse(ListInputErrors.FILTER_INVALID({ name, expected: 'JSON' }, { field: name }));
        }
      };
      return { order: json('sort'), filter: json('where') };
    },
    { reasons: { ORDER_BY_INVALID: 'BAD_SORT' } },
  );

  @Controller('entries')
  class EntriesController {
    @Get()
    @Paginated(Entry, { convention: fromJson })
    @Sortable(['id'])
    @Filterable({ status: STATUSES })
    list(@ListParams() query: ListQuery) {
      return new MemorySource(entries(6)).page(query);
    }
  }
  const app = useApp('express', { controllers: [EntriesController] });
  const get = (sort: unknown, where: unknown) =>
    app.http.get('/entries').query({ sort: JSON.stringify(sort), where: JSON.stringify(where) });

  it('filters and orders', async () => {
    const response = await get([{ field: 'id', direction: 'DESC' }], compare('status', '=', 'SETTLED'));
    expect(ids(response)).toEqual([4, 1]);
  });

  it('reports all faults together, under its own reasons and parameters', async () => {
    const { body } = await get([{ field: 'id', direction: 'up' }], compare('id', '>', 3)).expect(400);
    expect(body.errors).toMatchObject([
      { reason: 'BAD_SORT', field: 'sort' },
      { reason: 'FILTER_INVALID', field: 'where' },
    ]);
  });

  it('refuses input with the library’s errors', async () => {
    const error = expectRefusal(await app.http.get('/entries?where={'), 'FILTER_INVALID');
    expect(error).toMatchObject({ field: 'where', message: 'where must be JSON.' });
  });
});

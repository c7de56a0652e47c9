import { applyDecorators, Controller, Get, Header, Redirect } from '@nestjs/common';
import { Exported, Filterable, ListParams, Paginated, Sortable, type GuardiaOptions } from 'nestjs-guardia';
import { startApp, withEnv, type TestApp } from '../support/app.js';
import { entries, Entry, expectRefusal, ids, links, SECRET } from './support/entries.js';
import { MemorySource } from './support/memory-source.js';

const source = new MemorySource(entries(30));
const withSecret = { lists: { tokenSecrets: SECRET } };

function start(
  decorators: MethodDecorator[],
  guardia: GuardiaOptions | false = withSecret,
  parameter = ListParams(),
) {
  @Controller('entries')
  class EntriesController {
    @Get()
    @applyDecorators(...decorators)
    list(@parameter query: any) {
      return source.page(query);
    }
  }
  return startApp('express', { controllers: [EntriesController], guardia });
}

const getOnce = (app: TestApp, url: string) => Promise.resolve(app.http.get(url)).finally(app.close);
const paginated = Paginated(Entry);
const cached = (value: string) => Header('Cache-Control', value);
const noParameter = () => undefined;

describe('the set-up of a list', () => {
  it.each<[string, MethodDecorator[]]>([
    ['@ListParams() does nothing alone', []],
    ['@Sortable does nothing alone', [Sortable(['created_at'])]],
    ['@Filterable does nothing alone', [Filterable({ a: 'string' })]],
    ['both @Paginated and @Exported', [paginated, Exported(Entry)]],
    ['has no item type', [Paginated(undefined as any)]],
    ['so does @Redirect()', [paginated, Redirect('/')]],
    ['temporalOnly: false', [paginated, Sortable(['created_at', 'amount'])]],
    ["Write 'created_at'", [paginated, Sortable(['createdAt'])]],
    ['@Sortable has no fields', [paginated, Sortable([])]],
    ['cannot be ordered by "paid_at"', [paginated, Sortable(['created_at'], { default: 'paid_at' })]],
    ['@Filterable has no fields', [paginated, Filterable(['a'] as any)]],
    ['gives "a" the type "text"', [paginated, Filterable({ a: 'text' as any })]],
    ['gives "a" the type []', [paginated, Filterable({ a: [] })]],
    ['cannot name the field "a b"', [paginated, Filterable({ 'a b': 'string' })]],
    ['at position 3', [paginated, Filterable({ a: 'number' }, { default: 'a=x' })]],
    ['renames "createdAt"', [Paginated(Entry, { names: { createdAt: 'created_at' } })]],
    [
      'two fields have the name "a"',
      [Paginated(Entry, { names: { created_at: 'a' } }), Filterable({ a: 'string' })],
    ],
    ['"_page" has the name', [Paginated(Entry, { convention: 'prefixed' }), Filterable({ _page: 'number' })]],
    ['"relay" is unknown', [Paginated(Entry, { convention: 'relay' as any })]],
    ['lacks a method', [Paginated(Entry, { convention: {} as any })]],
    ['unknown parameter "metadata"', [Paginated(Entry, { offers: ['metadata' as any] })]],
    ['more than maxPageSize', [Paginated(Entry, { defaultPageSize: 101 })]],
    ['maxPageSize is 0', [Paginated(Entry, { maxPageSize: 0 })]],
    ['total is "false"', [Paginated(Entry, { total: false as any })]],
    ['batchSize is 1.5', [Exported(Entry, { batchSize: 1.5 })]],
    ['cached for 1800 seconds', [paginated, cached('private, max-age=1800')]],
    ['cached for 3600 seconds', [paginated, cached('public, max-age=60, s-maxage=3600')]],
    ['cached for 1860 seconds', [paginated, cached('private, max-age=60, stale-while-revalidate=1800')]],
  ])('fails at start-up: %s', async (problem, decorators) => {
    const starting = start(decorators);
    await expect(starting).rejects.toThrow(/^EntriesController\.list: /);
    await expect(starting).rejects.toThrow(problem);
  });

  it('fails without @ListParams(), naming the handler', async () => {
    await expect(start([paginated], withSecret, noParameter)).rejects.toThrow(
      /^EntriesController\.list: .*@ListParams\(\)/,
    );
  });

  it('fails for a stray @ListParams() when routes opt in, and without the module', async () => {
    await expect(start([], { optIn: true })).rejects.toThrow('does nothing alone');
    await expect(start([paginated], false)).rejects.toThrow('GuardiaModule.forRoot()');
  });

  it.each<[string, MethodDecorator[], GuardiaOptions]>([
    ['a max-age that tokens outlive', [paginated, cached('private, max-age=1799')], withSecret],
    [
      'any max-age without tokens',
      [Paginated(Entry, { convention: 'offset' }), cached('public, max-age=86400')],
      {},
    ],
    ['temporal fields', [paginated, Sortable(['created_at', 'paid_at', 'due_date'])], withSecret],
    [
      'a property whose name in queries is temporal',
      [Paginated(Entry, { names: { id: 'id_at' } }), Sortable(['id'])],
      withSecret,
    ],
    [
      'a maximum below the app’s default',
      [Paginated(Entry, { maxPageSize: 5 })],
      { lists: { defaultPageSize: 50 } },
    ],
    ['routes that opt in', [paginated], { optIn: true }],
    ['an app without the envelope', [paginated], { envelope: false, exceptionFilter: false }],
  ])('takes %s', async (_case, decorators, guardia) => {
    const app = await start(decorators, guardia);
    const response = await getOnce(app, '/entries');
    expect(ids(response)).toContain(1);
    expect(response.body.pagination.total_count).toBe(30);
  });

  it('has limits that the app can change', async () => {
    const limits = { filterLength: 9, orderFields: 1, offsetRows: 10 };
    const decorators = [
      Paginated(Entry, { convention: 'offset' }),
      Sortable(['id', 'status']),
      Filterable({ id: 'number' }),
    ];
    const app = await start(decorators, { limits });
    const { body } = await getOnce(app, '/entries?order_by=id,status&offset=11&filter=id=1234567');
    expect(body.errors.map((error: any) => /(?:most|to|of) (\d+)/.exec(error.message)?.[1])).toEqual([
      '1',
      '10',
      '9',
    ]);
    await expect(start(decorators, { limits: { filterDepth: 0 } })).rejects.toThrow('limits.filterDepth');
  });
});

describe('the token secret', () => {
  const startUnder = (NODE_ENV: string, GUARDIA_TOKEN_SECRETS?: string, decorator = paginated) =>
    withEnv({ NODE_ENV, GUARDIA_TOKEN_SECRETS }, () => start([decorator], {}));

  it('must exist in production, if a route has tokens', async () => {
    await expect(startUnder('production')).rejects.toThrow(
      /^EntriesController\.list: .*GUARDIA_TOKEN_SECRETS/,
    );
    await expect(startUnder('production', '""')).rejects.toThrow('there is none');
    await (await startUnder('production', undefined, Paginated(Entry, { convention: 'prefixed' }))).close();
  });

  it('must be long enough, and is never shown', async () => {
    const error = await startUnder('development', `${SECRET},too-short`).catch((thrown) => thrown);
    expect(error.message).toMatch(/GUARDIA_TOKEN_SECRETS needs secrets of 32/);
    expect(error.message).not.toMatch(/too-short|a-secret/);
  });

  it('comes from the environment, and is temporary elsewhere, with a warning', async () => {
    const fromEnvironment = await startUnder('production', ` "${SECRET}"\r`);
    const fromOption = await start([paginated]);
    const temporary = await startUnder('development');
    try {
      const { next } = links(await fromEnvironment.http.get('/entries'));
      expect(ids(await fromOption.http.get(next!))).toContain(21);
      expectRefusal(await temporary.http.get(next!), 'PAGE_TOKEN_INVALID');
      expect(temporary.logs.filter((line) => /^warn: .*temporary secret/.test(line))).toHaveLength(1);
    } finally {
      await Promise.all([fromEnvironment, fromOption, temporary].map((app) => app.close()));
    }
  });
});

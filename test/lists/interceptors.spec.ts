import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  SerializeOptions,
  UseInterceptors,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { Exclude, Expose } from 'class-transformer';
import { Keyv } from 'keyv';
import { Exported, ListParams, ListQuery, Paginated } from 'nestjs-guardia';
import { map, tap } from 'rxjs';
import { ADAPTERS, useApp, type AppSetup } from '../support/app.js';
import { ids, links, range, SECRET } from './support/entries.js';
import { MemorySource } from './support/memory-source.js';

class Account {
  @Expose() id!: number;
  created_at = '2026-01-01T00:00:00Z';
  @Exclude() password = 'hidden';
}

class AccountView {
  @Expose() id!: number;
}

const source = new MemorySource(range(1, 5).map((id) => Object.assign(new Account(), { id })));
const none = () => undefined;

/** A `Keyv` of the app's own stores JSON, as one on Redis does. */
function accounts(onClass: ClassDecorator = none, onMethod: MethodDecorator = none) {
  @Controller('accounts')
  @onClass
  class AccountsController {
    @Get()
    @Paginated(Account, { defaultPageSize: 2 })
    @onMethod
    list(@ListParams() query: ListQuery) {
      return source.page(query);
    }

    @Get('export')
    @onMethod
    @Exported(Account)
    async *all(@ListParams() query: ListQuery) {
      yield* source.all(query);
    }
  }
  return {
    controllers: [AccountsController],
    imports: [CacheModule.registerAsync({ useFactory: () => ({ stores: [new Keyv()] }) })],
    guardia: { lists: { tokenSecrets: SECRET } },
  };
}

const serializer = UseInterceptors(ClassSerializerInterceptor);
const globally = (setup: AppSetup, options = {}): AppSetup => ({
  ...setup,
  configure: (nest) => nest.useGlobalInterceptors(new ClassSerializerInterceptor(new Reflector(), options)),
});
const strict = { excludeExtraneousValues: true };
const WHOLE = { id: 1, created_at: '2026-01-01T00:00:00Z' };
const EXPOSED = { id: 1 };

/** What Nest 11's serializer does: it knows arrays and objects, and no streams. */
class ArraysOnlySerializer extends ClassSerializerInterceptor {
  override async intercept(_context: unknown, next: any) {
    const plain = (item: any) => this.transformToPlain(item, strict);
    return next.handle().pipe(map((value) => (Array.isArray(value) ? value.map(plain) : plain(value))));
  }
}

const SERIALIZERS: [string, AppSetup, object][] = [
  ['a global serializer', globally(accounts()), WHOLE],
  ['a serializer on the controller', accounts(serializer), WHOLE],
  ['a serializer on the method', accounts(none, serializer), WHOLE],
  ['excludeExtraneousValues', globally(accounts(), strict), EXPOSED],
  ['the strategy excludeAll', accounts(serializer, SerializeOptions({ strategy: 'excludeAll' })), EXPOSED],
  [
    '@SerializeOptions({ type })',
    globally(accounts(none, SerializeOptions({ type: AccountView, ...strict }))),
    EXPOSED,
  ],
  ['a serializer that knows no streams', accounts(UseInterceptors(ArraysOnlySerializer)), EXPOSED],
];

const CACHES: [string, AppSetup, object][] = [
  [
    'the default cache',
    { ...globally(accounts(UseInterceptors(CacheInterceptor))), imports: [CacheModule.register()] },
    WHOLE,
  ],
  ['a cache outside a serializer', accounts(UseInterceptors(CacheInterceptor), serializer), WHOLE],
  ['a cache inside a serializer', globally(accounts(UseInterceptors(CacheInterceptor))), WHOLE],
  [
    'a cache inside a strict serializer',
    globally(accounts(UseInterceptors(CacheInterceptor), SerializeOptions({ type: AccountView })), strict),
    EXPOSED,
  ],
];

describe.each(ADAPTERS)('on %s', (adapter) => {
  describe.each([...SERIALIZERS, ...CACHES])('%s', (name, setup, firstItem) => {
    const app = useApp(adapter, setup);

    it('shapes the items and leaves the page whole, twice', async () => {
      for (const outcome of ['MISS', 'HIT']) {
        const first = await app.http.get('/accounts');
        expect(first.headers['x-cache']).toBe(name.includes('cache') ? outcome : undefined);
        expect(first.body.data).toEqual([firstItem, { ...firstItem, id: 2 }]);
        expect(first.body.pagination).toMatchObject({ total_count: 5, has_next_page: true });
        expect(ids(await app.http.get(links(first).next!))).toEqual([3, 4]);
      }
    });

    it('shapes each row of an export, twice', async () => {
      for (let round = 0; round < 2; round++) {
        const text = await (await fetch(`${app.url}/accounts/export`)).text();
        const rows = text
          .trimEnd()
          .split('\n')
          .map((line) => JSON.parse(line));
        expect(rows).toEqual(range(1, 5).map((id) => ({ ...firstItem, id })));
      }
    });
  });

  describe.each<[string, (value: any) => unknown]>([
    ['a page', (page) => ({ ...page, items: page.items.filter((item: Account) => item.id > 1) })],
    ['an array', (items) => items.filter((item: Account) => item.id > 1)],
  ])('an interceptor that takes the value for %s', (_shape, change) => {
    const app = useApp(
      adapter,
      accounts(UseInterceptors({ intercept: (_, next) => next.handle().pipe(map(change)) })),
    );

    it('changes the items and nothing else', async () => {
      const first = await app.http.get('/accounts');
      expect(ids(first)).toEqual([2]);
      expect(ids(await app.http.get(links(first).next!))).toEqual([3, 4]);
    });
  });
});

describe('an interceptor that masks in place', () => {
  const masked = (mask: (items: any[]) => unknown) => {
    const fresh = (items: any[]) => items.map((item) => ({ ...item }));
    const intercept = (_: unknown, next: any) => next.handle().pipe(map(fresh), tap(mask));
    return useApp('express', accounts(UseInterceptors({ intercept })));
  };
  const byForEach = masked((items) => items.forEach((item) => delete item.password));
  const byIndex = masked((items) => (items[0] = { id: 1 }));
  const byLoop = masked((items) => {
    for (const item of items) delete item.password;
  });

  const byKeys = masked((items) => Object.keys(items).forEach((key: any) => delete items[key].password));

  it('fails an export with a walk over its keys', () => byKeys.http.get('/accounts/export').expect(500));

  it('reaches each row of an export with forEach()', async () => {
    const text = await (await fetch(`${byForEach.url}/accounts/export`)).text();
    expect([text.match(/created_at/g)?.length, text.includes('hidden')]).toEqual([5, false]);
  });

  it('replaces an item of a page', async () => {
    expect((await byIndex.http.get('/accounts')).body.data[0]).toEqual({ id: 1 });
  });

  it('fails an export with a loop, which would find no row', () =>
    byLoop.http.get('/accounts/export').expect(500));
});

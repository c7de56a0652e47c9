import {
  Controller,
  Get,
  ParseArrayPipe,
  Query,
  Req,
  UseGuards,
  ValidationPipe,
  type CanActivate,
} from '@nestjs/common';
import { Expose } from 'class-transformer';
import { IsInt, IsOptional, IsString } from 'class-validator';
import { Filterable, ListParams, ListQuery, Paginated, Searchable, Selectable } from 'nestjs-guardia';
import { pageOf } from 'nestjs-guardia/testing';
import { z } from 'zod';
import { Entry, links, range, SECRET } from '../lists/support/entries.js';
import { ADAPTERS, useApp, type Adapter } from '../support/app.js';

class IdsQuery {
  @IsOptional() @IsString({ each: true }) ids?: string[];
  @IsOptional() @IsInt({ each: true }) @Expose({ name: 'shop_ids' }) shopIds?: number[];
}

class WithoutRules {
  ids?: string[];
}

const schema = z.strictObject({ ids: z.array(z.string()).optional() });
const withoutJsonSchema = { '~standard': { ...schema['~standard'], jsonSchema: undefined } } as never;
const strict = new ValidationPipe({ transform: true, whitelist: true, forbidNonWhitelisted: true });
const rememberIds: CanActivate = {
  canActivate(context) {
    const request = context.switchToHttp().getRequest();
    request.guarded = request.query.ids;
    return true;
  },
};

let asked: ListQuery;
const page = (query: ListQuery, items: unknown[] = []) => (
  (asked = query),
  pageOf(items, { hasNext: true, end: [String(Math.random())] })
);

@Controller()
class IdsController {
  @Get('named')
  named(@Query('ids') ids: string[]) {
    return ids;
  }

  @Get('piped')
  piped(@Query('ids', ParseArrayPipe) ids: string[]) {
    return ids;
  }

  @Get('dto')
  dto(@Query() query: IdsQuery) {
    return query.ids ?? query.shopIds;
  }

  @Get('schema')
  schema(@Query({ schema }) query: z.infer<typeof schema>) {
    return query.ids;
  }

  @Get('opaque-schema')
  opaque(@Query({ schema: withoutJsonSchema }) query: z.infer<typeof schema>) {
    return query.ids;
  }

  @Get('opaque-class')
  opaqueClass(@Query() query: WithoutRules) {
    return query.ids;
  }

  @Get('guarded')
  @UseGuards(rememberIds)
  guarded(@Query('ids') _ids: string[], @Req() request: any) {
    return request.guarded;
  }

  @Get('one')
  one(@Query('ids') id: string) {
    return { id };
  }

  @Get('by-hand')
  byHand(@Query('ids') _ids: string[], @Query('tags[]') tags: string, @Query() all: Record<string, unknown>) {
    return [all['ids[]'], tags, all['other[]']];
  }

  @Get('list/named')
  @Paginated(Entry)
  listNamed(@ListParams() query: ListQuery, @Query('ids') ids: string[]) {
    return page(query, ids);
  }

  @Get('list/dto')
  @Paginated(Entry)
  @Filterable({ name: 'string' })
  listDto(@ListParams() query: ListQuery, @Query(strict) { ids }: IdsQuery) {
    return page(query, ids);
  }

  @Get('list/other')
  @Paginated(Entry, { otherParameters: ['ids'] })
  listOther(@ListParams() query: ListQuery, @Req() request: any) {
    return page(query, request.query.ids);
  }

  @Get('list/open')
  @Paginated(Entry, { otherParameters: 'any', offers: ['external_entity_ids', '$metadata'] })
  @Filterable({ name: 'string' })
  @Searchable(['name'])
  @Selectable(['id', 'name'])
  listOpen(@ListParams() query: ListQuery) {
    return page(query, [{ id: 1 }]);
  }
}

const SETUPS = [
  ...ADAPTERS.map((adapter): [Adapter, string] => [adapter, 'simple']),
  ['express', 'extended'] as [Adapter, string],
];
const ROUTES =
  'named piped dto schema opaque-schema opaque-class guarded list/named list/dto list/other'.split(' ');

describe.each(SETUPS)('brackets in a query, on %s with the %s parser', (adapter, parser) => {
  const app = useApp(adapter, {
    controllers: [IdsController],
    guardia: { lists: { tokenSecrets: SECRET } },
    configure: (nest) => parser === 'extended' && nest.set('query parser', parser),
  });
  const dataAt = async (url: string) => (await app.http.get(url).expect(200)).body.data;
  const queryAt = async (search: string) => (await dataAt(`/list/open?${search}`), asked);

  it.each(ROUTES)('give an array to /%s', async (route) => {
    const many = range(1, 30).map(String);
    for (const [search, expected] of [
      ['ids[]=a', ['a']],
      ['ids%5B%5D=a&ids%5b%5d=b', ['a', 'b']],
      ['ids[10]=c&ids[2]=b&ids[0]=a', ['a', 'b', 'c']],
      ['ids=a&ids[]=b', ['a', 'b']],
      ...(route.startsWith('opaque') ? [] : [[many.map((id, at) => `ids[${at}]=${id}`).join('&'), many]]),
    ]) {
      expect([search, await dataAt(`/${route}?${search}`)]).toEqual([search, expected]);
    }
  });

  it('are refused where the parser drops the last of them', async () => {
    const { status, body } = await app.http.get(`/named?${'ids[]=a&'.repeat(1001)}`);
    if (adapter !== 'express') expect(body.data).toHaveLength(1001);
    else expect([status, body.errors[0].message]).toEqual([400, expect.stringContaining('at most 1000')]);
  });

  it('are read under the name that a DTO exposes', async () => {
    expect(await dataAt('/dto?shop_ids[]=1&shop_ids[]=2')).toEqual([1, 2]);
  });

  it.each([
    ...['named', 'piped', 'dto', 'schema', 'one', 'list/named', 'list/dto'].map(
      (route) => `/${route}?ids[a]=1`,
    ),
    '/one?ids[]=1',
    '/list/open?name[gte]=a',
    '/list/open?name[0][0]=a',
    '/list/open?filter[name]=a',
    '/list/open?next_page_token[]=a',
    '/list/open?page_size[]=1&page_size[]=2',
    '/list/dto?other[]=a',
  ])('are refused in %s', (url) => app.http.get(url).expect(400));

  it.each([
    ['name[]=a&name[]=b', 'name=a&name=b'],
    ['name[0]=a&name=b', 'name=a&name=b'],
    ['NONE+name[]=a', 'NONE+name=a'],
    ['filter[]=name=a&search[0]=b&sort[]=desc&page_size[]=2', 'filter=name=a&search=b&sort=desc&page_size=2'],
    ['fields[]=id&fields[]=name&external_entity_ids[]=a', 'fields=id,name&external_entity_ids=a'],
    ['$metadata.a[]=1&$metadata[a][1]=2&$metadata[0]=3', '$metadata.a=1&$metadata.a=2&$metadata.0=3'],
  ])('mean the same to a list in %s', async (bracketed, plain) => {
    expect(await queryAt(bracketed)).toEqual(await queryAt(plain));
  });

  it('are part of a metadata key that ends in an index', async () => {
    expect((await queryAt('$metadata.a[0]=1')).filter).toMatchObject({ field: '$metadata.a[0]' });
  });

  it('keep a list’s fields from a strict DTO', async () => {
    expect(await dataAt('/list/dto?name[]=a&ANY+name[0]=b&ids[]=c')).toEqual(['c']);
  });

  it('lead from page to page', async () => {
    const { next } = links(await app.http.get('/list/open?name[]=a'));
    const second = await app.http.get(next!.replace('page_token=', 'page_token[]=')).expect(200);
    await app.http.get(links(second).next!).expect(200);
    expect(asked).toMatchObject({ filter: { value: 'a' }, position: { kind: 'after' } });
  });

  if (parser === 'simple') {
    it('stay where a handler looks for them by hand', async () => {
      expect(await dataAt('/by-hand?ids[]=a&tags[]=b&other[]=c')).toEqual(['a', 'b', 'c']);
    });
  }
});

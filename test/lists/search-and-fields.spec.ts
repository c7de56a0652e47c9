import { ClassSerializerInterceptor, Controller, Get, UseInterceptors } from '@nestjs/common';
import {
  Exported,
  Filterable,
  ListParams,
  ListQuery,
  Paginated,
  Searchable,
  Selectable,
  Sortable,
} from 'nestjs-guardia';
import { iterate, paginate } from 'nestjs-guardia/typeorm';
import { useApp } from '../support/app.js';
import { describeDatabases } from '../support/databases.js';
import { expectRefusal, links, SECRET } from './support/entries.js';
import { blogEntities, fillBlog, live, POSTS, postsWhere, selectPosts } from './typeorm/support/blog.js';
import { useDatabase } from './typeorm/support/database.js';
import { page } from './typeorm/support/walk.js';

const CONVENTIONS = ['guardia', 'aip', 'offset', 'prefixed'] as const;
const SELECTABLE =
  'n title rank_no draft place place.zip mine author author.name author.password tags.name'.split(' ');

class Item {}

describeDatabases('search and fields', (kind, create) => {
  const database = useDatabase(create, blogEntities(kind));
  const posts = () => database.dataSource.getRepository<any>('Post');
  const withTags = () =>
    selectPosts(database.dataSource).leftJoinAndSelect('p.tags', 't').setFindOptions({}).orderBy('t.id');

  const controllers = CONVENTIONS.map((convention) => {
    const options = { convention, maxPageSize: 50, defaultPageSize: 50 };
    const declared: MethodDecorator = (...target) => {
      Sortable(['n', 'rankNo'], { temporalOnly: false })(...target);
      Filterable({ 'tags.name': 'string' })(...target);
      Searchable(['title', 'place.cityName', 'author.name', 'comments.word', 'labels'])(...target);
      Selectable(SELECTABLE)(...target);
    };
    @Controller(convention)
    @UseInterceptors(...(convention === 'aip' ? [ClassSerializerInterceptor] : []))
    class PostsController {
      @Get()
      @Paginated(Item, options)
      @declared
      list(@ListParams() query: ListQuery) {
        return paginate(withTags(), query, { indexAdvice: false, readOnlySelected: convention === 'aip' });
      }

      @Get('export')
      @Exported(Item, { convention, batchSize: 7 })
      @declared
      all(@ListParams() query: ListQuery) {
        return iterate(withTags(), query, { indexAdvice: false });
      }
    }
    return PostsController;
  });
  const app = useApp('express', { controllers, guardia: { lists: { tokenSecrets: SECRET } } });
  const itemsAt = async (path: string, query: object = {}): Promise<any[]> => {
    const { body } = await app.http.get(path).query(query).expect(200);
    return body.data ?? body.items;
  };
  const textsOf = (post: any): string[] => [
    post.title,
    post.place.cityName,
    ...live([post.author]).map(({ name }) => name),
    ...live(post.comments).flatMap(({ word }) => word ?? []),
    ...(post.labels ?? []),
  ];
  const having = (...terms: string[]) =>
    postsWhere((post) =>
      terms.every((term) => textsOf(post).some((text) => text.toLowerCase().includes(term))),
    );

  beforeAll(() => fillBlog(database.dataSource));

  it.each([
    ['ana LIMA', ['ana', 'lima']],
    ['  SÃO   café news ', ['são', 'café', 'news']],
    ['"ana lima" spam', ['ana lima', 'spam']],
    ['“são paulo”', ['são paulo']],
    ['"lima ana"', ['lima ana']],
    ['a"b', ['a"b']],
    ['0%', ['0%']],
    ['_', ['_']],
    ['erased', ['erased']],
    ['""', []],
    ['', []],
  ])('finds each term of %j in some field', async (search, terms) => {
    expect((await itemsAt('/guardia', { search })).map(({ n }) => n)).toEqual(having(...terms));
  });

  it.each(CONVENTIONS)('work together with a quantifier in %s, and in its export', async (convention) => {
    const query =
      convention === 'prefixed'
        ? { _search: 'josé', _fields: 'n,author.name', 'NONE tags.name': 'spam' }
        : { search: 'josé', fields: 'n,author.name', filter: 'NONE tags.name = spam' };
    const expected = postsWhere(
      ({ author, tags }) => author?.id === 2 && !tags.some(({ id }: any) => id === 2),
    ).map((n) => ({ n, author: { name: 'José 100%' } }));
    expect(expected).not.toEqual([]);
    expect(await itemsAt(`/${convention}`, query)).toEqual(expected);
    const text = await (
      await fetch(`${app.url}/${convention}/export?${new URLSearchParams(query as any)}`)
    ).text();
    expect(
      text
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toEqual(expected);
  });

  it('gives parts of embedded objects and of relations', async () => {
    const whole = await itemsAt('/aip');
    expect(await itemsAt('/aip', { fields: 'rank_no,place.zip,tags.name,author,mine' })).toEqual(
      whole.map(({ rankNo, place, tags, author, mine }) => ({
        rankNo,
        place: { zip: place.zip },
        tags: tags.map(({ name }: any) => ({ name })),
        author,
        mine,
      })),
    );
  });

  it.each(['/guardia', '/aip', '/guardia/export'])('keeps hidden fields hidden at %s', async (path) => {
    for (const fields of ['n,draft', 'author.password', 'n,author']) {
      const text = await (await fetch(`${app.url}${path}?fields=${fields}`)).text();
      expect(text).toMatch(/"(n|author)"/);
      expect(text).not.toMatch(/unpublished|secret/);
    }
  });

  it('reads whole rows by default', async () => {
    const [whole, selected] = [
      await database.record(() => itemsAt('/offset')),
      await database.record(() => itemsAt('/offset', { fields: 'title' })),
    ];
    expect(selected).toEqual(whole);
  });

  it('with readOnlySelected, reads only the selected columns and joins nothing else', async () => {
    const statements = await database.record(() => itemsAt('/aip', { fields: 'title,place.zip' }));
    expect(statements).toHaveLength(1);
    expect(statements[0]!.sql.match(/(?<=AS .p_)\w+|JOIN|COUNT/g)).toEqual(['n', 'title', 'place_zip']);
  });

  it('reads whole rows for a property that is computed', async () => {
    const { items } = await page(posts(), { fields: ['shout'] });
    expect(items[0].shout).toBe(live(POSTS)[0].title.toUpperCase());
  });

  it('reads whole rows for a subscriber, which may hide a field by another', async () => {
    const { subscribers } = database.dataSource;
    subscribers.push({
      listenTo: () => posts().metadata.target as any,
      afterLoad: (post: any) => void (post.rankNo > 0 && (post.title = 'hidden')),
    });
    const { items } = await page(posts(), { fields: ['title'] }).finally(() => subscribers.pop());
    expect(items[0].title).toBe('hidden');
  });

  it('pages exactly in the order of a field that is not selected', async () => {
    const seen = [];
    for (let url: string | undefined = '/guardia?fields=n&search=news&order_by=rankNo&page_size=4'; url;) {
      const response: any = await app.http.get(url).expect(200);
      seen.push(...response.body.data);
      url = links(response).next;
    }
    const expected = having('news').sort((a, b) => POSTS[a - 1].rankNo - POSTS[b - 1].rankNo);
    expect(seen).toEqual(expected.map((n) => ({ n })));
  });

  it('are bound into the page token', async () => {
    const { next } = links(await app.http.get('/guardia?fields=n&search=news&page_size=1'));
    for (const changed of [next!.replace('=news', '=spam'), next!.replace('fields=n', 'fields=title')]) {
      expectRefusal(await app.http.get(changed), 'PAGE_TOKEN_INVALID');
    }
  });

  it.each([
    ['fields=n,labels', 'INVALID_PARAMETER_FORMAT'],
    ['search=a&search=b', 'INVALID_PARAMETER_FORMAT'],
    ['search=a%00', 'INVALID_PARAMETER_FORMAT'],
    [`search=${'a'.repeat(257)}`, 'FILTER_INVALID'],
    [`search=${'a+'.repeat(17)}`, 'FILTER_INVALID'],
  ])('refuses bad input %#', async (query, reason) => {
    expectRefusal(await app.http.get(`/guardia?${query}`), reason);
  });

  it.each(['/guardia', '/prefixed', '/offset/export'])('are in the OpenAPI of %s', (path) => {
    const named = (name: string) =>
      app
        .openApi()
        .paths[path].get.parameters.find(
          (each: any) => each.name === (path === '/prefixed' ? '_' : '') + name,
        );
    expect(named('search')).toMatchObject({
      schema: { maxLength: 256 },
      description: expect.stringContaining('author.name'),
    });
    expect(named('fields')).toMatchObject({ explode: false, schema: { items: { enum: SELECTABLE } } });
  });
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Controller, Get, Param } from '@nestjs/common';
import { Filterable, ListParams, ListQuery, Paginated, Sortable } from 'nestjs-guardia';
import { paginate } from 'nestjs-guardia/typeorm';
import { useApp } from '../support/app.js';
import { describeDatabases } from '../support/databases.js';
import { SECRET } from './support/entries.js';
import { blogEntities, fillBlog } from './typeorm/support/blog.js';
import { useDatabase } from './typeorm/support/database.js';

/** Tokens that release 21f44d6 issued for this app at `issuedAt`, each with the page that it gave for them. */
const RELEASED = JSON.parse(readFileSync(join(__dirname, 'support/released-tokens.json'), 'utf8'));

class Item {}

describeDatabases('page tokens of the release', (kind, create) => {
  const database = useDatabase(create, blogEntities(kind));
  const sortable = Sortable(['n', 'title', 'mine', 'author.name', 'place.zip', 'rest'], {
    temporalOnly: false,
  });
  const filterable = Filterable({ rankNo: 'number', title: 'string', 'tags.name': 'string' });
  const options = { fields: { rest: { sql: 'p.n % 7' } }, indexAdvice: false };
  const posts = () => database.dataSource.createQueryBuilder<any>('Post', 'p');

  @Controller('blogs/:blog')
  class PostsController {
    @Get()
    @Paginated(Item, { offers: ['include_discarded'] })
    @sortable
    @filterable
    list(@Param('blog') _blog: string, @ListParams() query: ListQuery) {
      return paginate(posts(), query, options);
    }

    @Get('aip')
    @Paginated(Item, { convention: 'aip' })
    @sortable
    @filterable
    aip(@ListParams() query: ListQuery) {
      return paginate(posts().leftJoinAndSelect('p.tags', 't'), query, options);
    }
  }
  const app = useApp('express', {
    controllers: [PostsController],
    guardia: { lists: { tokenSecrets: SECRET }, identify: () => ({ tenant: 'acme', id: 'ana' }) },
  });

  beforeAll(() => fillBlog(database.dataSource));
  afterEach(() => jest.restoreAllMocks());

  it('still lead to the same pages', async () => {
    jest.spyOn(Date, 'now').mockReturnValue(Date.parse(RELEASED.issuedAt) + 60_000);
    expect(RELEASED[kind].length).toBeGreaterThan(0);
    for (const { url, labels } of RELEASED[kind]) {
      const { body } = await app.http.get(url).expect(200);
      expect({ url, labels: (body.data ?? body.items).map(({ n }: any) => n) }).toEqual({ url, labels });
    }
  });
});

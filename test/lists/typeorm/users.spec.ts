import fc from 'fast-check';
import { iterate } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../../support/databases.js';
import { blogEntities, currentUser, fillBlog, selectPosts } from './support/blog.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { by, page } from './support/walk.js';

const FIELDS = { mine: 'number', 'author.name': 'string', 'comments.word': 'string' } as const;

/** Each filter, with the same test on the entities that plain TypeORM loads. */
const FILTERS: Record<string, (post: any) => boolean> = {
  'mine >= 0': () => true,
  'mine > 0': (post) => Number(post.mine) > 0,
  'author.name = Erased': (post) => post.author?.name === 'Erased',
  'comments.word != news': (post) => !post.comments.some(({ word }: any) => word === 'news'),
};

const request = fc.record({
  user: fc.constantFrom(1, 2),
  filter: fc.constantFrom(...Object.keys(FILTERS)),
  order: fc.constantFrom('n', 'mine'),
  includeDiscarded: fc.boolean(),
});

describeDatabases('requests by several users', (kind, create) => {
  const database = useDatabase(create, blogEntities(kind));
  const posts = (dataSource = database.dataSource) =>
    dataSource.getRepository<any>('Post').extend({
      createQueryBuilder: () => selectPosts(dataSource),
    });

  /** A data source of which no list has been read. */
  function fresh() {
    const copy = kind === 'sqlite' && { database: database.dataSource.sqljsManager.exportDatabase() };
    return database.open({ ...blogEntities(kind), ...copy, poolSize: 1 });
  }

  async function read(source: any, { user, filter, order, includeDiscarded }: any) {
    const query = { filter: parsed(filter, FIELDS), order: by(order), includeDiscarded, size: 50 };
    return (await currentUser.run(user, () => page(source, query))).items;
  }

  async function plain({ user, filter, order, includeDiscarded: withDeleted }: any) {
    const all = await currentUser.run(user, () =>
      posts()
        .createQueryBuilder()
        .setFindOptions({ withDeleted, relations: { comments: true } })
        .getMany(),
    );
    return all
      .filter(FILTERS[filter]!)
      .sort((a, b) => a[order] - b[order] || a.n - b.n)
      .map(({ comments, ...post }) => post);
  }

  beforeAll(() => fillBlog(database.dataSource));

  it('in any sequence, and at the same time, each get what plain TypeORM and a first request get', async () => {
    const property = fc.asyncProperty(fc.array(request, { minLength: 4, maxLength: 8 }), async (requests) => {
      const expected = [];
      for (const each of requests) {
        expected.push(await plain(each));
        expect(await read(posts(), each)).toEqual(expected.at(-1));
      }
      expect(await Promise.all(requests.map((each) => read(posts(), each)))).toEqual(expected);
      const unused = posts(await fresh());
      expect(await Promise.all(requests.map((each) => read(unused, each)))).toEqual(expected);
    });
    await fc.assert(property, { seed: 4, numRuns: 6, unbiased: true, endOnFailure: true });
  });

  it("keep an export to its own user, in whoever's context it is read", async () => {
    const expected = await plain({ user: 1, filter: 'mine >= 0', order: 'n' });
    const unused = posts(await fresh());
    const joined = () => unused.createQueryBuilder().leftJoinAndSelect('p.tags', 't');
    for (const source of [unused, unused, joined()]) {
      const rows = currentUser.run(1, () => iterate(source, { size: 7 }, { indexAdvice: false }));
      const seen: unknown[] = [];
      await currentUser.run(2, async () => {
        for await (const { mine } of rows) seen.push(mine);
      });
      expect(seen).toEqual(expected.map(({ mine }) => mine));
    }
  });
});

import type { ListQuery } from '#listing';
import { describeDatabases } from '../../support/databases.js';
import { blogEntities, fillBlog, postsWhere } from './support/blog.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { page } from './support/walk.js';

const FIELDS = {
  'tags.name': 'string',
  'comments.stars': 'number',
  'comments.votes.weight': 'number',
} as const;

const times = (count: number, text: (index: number) => string) =>
  Array.from({ length: count }, (_, at) => text(at));
const allOf = (comparisons: string[]) => ({ filter: parsed(comparisons.join(' AND '), FIELDS) });

const QUERIES: Record<string, (count: number) => Partial<ListQuery>> = {
  'words of a search': (count) => ({
    search: { fields: ['tags.name'], terms: times(count, (at) => `w${at}`) },
  }),
  'comparisons with ANY': (count) => allOf(times(count, (at) => `ANY tags.name = w${at}`)),
  'comparisons with NONE': (count) => allOf(times(count, (at) => `NONE tags.name = w${at}`)),
  'comparisons on one child': (count) =>
    allOf(['comments.stars > 0', ...times(count, (at) => `comments.votes.weight != ${at}`)]),
};

describeDatabases('a list with many subqueries', (kind, create) => {
  const database = useDatabase(create, blogEntities(kind));
  const posts = () => database.dataSource.createQueryBuilder<any>('Post', 'p').select('p.n');

  /** How many tables the planner had to put in order for the outermost SELECT. */
  async function joinedTables(query: Partial<ListQuery>, source = posts()) {
    const { sql, values } = (await database.record(() => page(source, query))).at(-1)!;
    const steps: any[] = await database.dataSource.query(`EXPLAIN ${sql}`, values);
    return steps.filter((step) => !/SUBQUERY/.test(step.select_type) && !/^<subquery/.test(step.table))
      .length;
  }

  beforeAll(() => fillBlog(database.dataSource));

  if (kind === 'postgres') {
    it('joins all subqueries, and gives each after the third a key of its own', async () => {
      const query = QUERIES['words of a search']!(8);
      const { sql, values } = (await database.record(() => page(posts(), query))).at(-1)!;
      const plan = JSON.stringify(await database.dataSource.query(`EXPLAIN ${sql}`, values));
      expect(plan).not.toContain('SubPlan');
      expect(new Set(plan.match(/InitPlan \d+/g)).size).toBeGreaterThanOrEqual(5);
    });
  }

  if (kind === 'mysql') {
    it.each(Object.keys(QUERIES))('joins the tables of at most three subqueries for 8 %s', async (name) => {
      expect(await joinedTables(QUERIES[name]!(8))).toBeLessThanOrEqual(7);
    });

    it("joins no subquery that repeats the app's other joins", async () => {
      const source = () => posts().innerJoin('p.comments', 'c').innerJoin('c.votes', 'v');
      const unfiltered = await joinedTables({}, source());
      expect(await joinedTables(allOf(['ANY comments.stars = 1', 'ANY comments.stars = 2']), source())).toBe(
        unfiltered,
      );
    });

    it('lets the planner start from the child of a short filter', async () => {
      expect(await joinedTables(allOf(['tags.name = news']))).toBe(3);
    });
  }

  it('finds the rows of the longest search and the longest filter', async () => {
    const has = (post: any, name: string) => post.tags.some((tag: any) => tag.name === name);
    const search = { fields: ['tags.name'], terms: [...times(15, () => 'new'), 'pam'] };
    const filter = allOf([
      ...times(62, (at) => `NONE tags.name = w${at}`),
      'ANY tags.name = news',
      'NONE tags.name = spam',
    ]);
    const found = async (query: object) =>
      (await page(posts(), { ...query, size: 50 })).items.map(({ n }) => n);
    expect(await found({ search })).toEqual(postsWhere((post) => has(post, 'news') && has(post, 'spam')));
    expect(await found(filter)).toEqual(postsWhere((post) => has(post, 'news') && !has(post, 'spam')));
  });
});

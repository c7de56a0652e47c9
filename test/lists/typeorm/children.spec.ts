import fc from 'fast-check';
import { describeDatabases } from '../../support/databases.js';
import { blogEntities, fillBlog, live, POSTS, postsWhere, WORDS } from './support/blog.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { by, expectWalks, page } from './support/walk.js';

const FIELDS = {
  title: 'string',
  'tags.name': 'string',
  'tags.posts.rankNo': 'number',
  'comments.word': 'string',
  'comments.stars': 'number',
  'comments.author.name': 'string',
  'comments.votes.weight': 'number',
  'author.comments.stars': 'number',
  labels: 'string',
  roles: 'string',
  scores: 'number',
  loud: 'number',
} as const;

const commentsOf = (post: any) => live(post.comments);
const ALL_COMMENTS = POSTS.flatMap(commentsOf);

/** The values that a post has in each field with several. */
const VALUES: Record<string, (post: any) => any[]> = {
  'tags.name': (post) => post.tags.map(({ name }: any) => name),
  'comments.word': (post) => commentsOf(post).map(({ word }) => word),
  'comments.stars': (post) => commentsOf(post).map(({ stars }) => stars),
  'comments.votes.weight': (post) =>
    commentsOf(post).flatMap(({ votes }) => votes.map(({ weight }: any) => weight)),
  'author.comments.stars': (post) =>
    live([post.author]).flatMap(({ id }) =>
      ALL_COMMENTS.filter(({ author }) => author?.id === id).map(({ stars }) => stars),
    ),
  labels: (post) => post.labels ?? [],
  roles: (post) => post.roles ?? [],
  scores: (post) => post.scores ?? [],
};

/** A filter's text, with its meaning written without the library. */
type Meaning = [text: string, holds: (value: any) => boolean];

const [word, small] = [fc.constantFrom(...WORDS), fc.integer({ min: 1, max: 4 })];
const TESTS = {
  string: fc.oneof(
    word.map((x): Meaning => [`= '${x}'`, (value) => value === x]),
    word.map((x): Meaning => [`IN {'${x}', spam}`, (value) => value === x || value === 'spam']),
    fc.constant<Meaning>(['CONTAINS[c] A', (value) => /a/.test(value ?? '')]),
  ),
  number: fc.oneof(
    small.map((x): Meaning => [`> ${x}`, (value) => value > x]),
    small.map((x): Meaning => [`BETWEEN {2, ${x}}`, (value) => value >= 2 && value <= x]),
    small.map((x): Meaning => [`IN {1, ${x}}`, (value) => value === 1 || value === x]),
  ),
};
const orNegated = (tests: fc.Arbitrary<Meaning>) =>
  fc.oneof(
    tests,
    tests.map(([text, holds]): Meaning => [`NOT ${text}`, (value) => !holds(value)]),
  );

const onCollection = fc.constantFrom(...Object.keys(VALUES)).chain((field) => {
  const [tests, valuesOf] = [TESTS[FIELDS[field as keyof typeof FIELDS]], VALUES[field]!];
  const either = orNegated(tests);
  return fc.oneof(
    tests.map(([text, holds]): Meaning => [`${field} ${text}`, (post) => valuesOf(post).some(holds)]),
    tests.map(([text, holds]): Meaning => [`${field} NOT ${text}`, (post) => !valuesOf(post).some(holds)]),
    either.map(([text, holds]): Meaning => [`ANY ${field} ${text}`, (post) => valuesOf(post).some(holds)]),
    either.map(([text, holds]): Meaning => [`all ${field} ${text}`, (post) => valuesOf(post).every(holds)]),
    either.map(([text, holds]): Meaning => [`NONE ${field} ${text}`, (post) => !valuesOf(post).some(holds)]),
  );
});

const onOneComment = fc
  .tuple(TESTS.string, orNegated(TESTS.number))
  .map(([[first, wordHolds], [second, starsHold]]): Meaning => [
    `comments.word ${first} AND comments.stars ${second}`,
    (post) => commentsOf(post).some(({ word, stars }) => wordHolds(word) && starsHold(stars)),
  ]);

const { filters } = fc.letrec<{ filters: Meaning }>((tie) => {
  const two = fc.tuple(tie('filters'), tie('filters'));
  return {
    filters: fc.oneof(
      { maxDepth: 2 },
      fc.oneof(
        { weight: 4, arbitrary: onCollection },
        onOneComment,
        TESTS.string.map(([text, holds]): Meaning => [`title ${text}`, (post) => holds(post.title)]),
      ),
      two.map(([[a, f], [b, g]]): Meaning => [`(${a}) OR (${b})`, (post) => f(post) || g(post)]),
      two.map(([[a, f], [b, g]]): Meaning => [`(${a}) AND NOT (${b})`, (post) => f(post) && !g(post)]),
    ),
  };
});

describeDatabases('a filter on children', (kind, create) => {
  const database = useDatabase(create, blogEntities(kind));
  const posts = () => database.dataSource.getRepository<any>('Post');
  const builder = () => posts().createQueryBuilder('p');
  const read = (text: string, source: any = posts(), options?: object) =>
    page(source, { filter: parsed(text, FIELDS), size: 50 }, options);
  const found = async (...args: Parameters<typeof read>) => (await read(...args)).items.map(({ n }) => n);
  const withComment = (test: (comment: any, post: any) => unknown) =>
    postsWhere((post) => commentsOf(post).some((comment) => test(comment, post)));

  beforeAll(() => fillBlog(database.dataSource));

  it.each([
    ['a repository', posts],
    [
      'a builder that loads the children',
      () => builder().leftJoinAndSelect('p.comments', 'c').leftJoinAndSelect('p.tags', 't'),
    ],
  ])('and its negation split %s exactly', async (_name, source) => {
    const property = fc.asyncProperty(filters, async ([text, holds]) => {
      expect(await found(text, source())).toEqual(postsWhere(holds));
      expect(await found(`NOT (${text})`, source())).toEqual(postsWhere((post) => !holds(post)));
    });
    await fc.assert(property, { seed: 2, numRuns: 120, unbiased: true });
  });

  it('splits the list exactly however its comparisons share children', async () => {
    const text = fc
      .array(onCollection, { minLength: 2, maxLength: 5 })
      .chain((parts) =>
        fc
          .array(fc.constantFrom(' AND ', ' OR ', ') AND ('), { minLength: 5, maxLength: 5 })
          .map((joints) => `(${parts.map(([each], at) => (at ? joints[at] : '') + each).join('')})`),
      );
    const property = fc.asyncProperty(text, async (filter) => {
      const both = [...(await found(filter)), ...(await found(`NOT (${filter})`))];
      expect(both.sort((a, b) => a - b)).toEqual(postsWhere(() => true));
    });
    await fc.assert(property, { seed: 3, numRuns: 60, unbiased: true });
  });

  it.each<[string, (comment: any, post: any) => unknown]>([
    [
      'comments.word = news AND title != spam AND comments.stars > 2',
      (c, p) => c.word === 'news' && c.stars > 2 && p.title !== 'spam',
    ],
    [
      'comments.stars = 1 AND (comments.word = news OR title = spam)',
      (c, p) => c.stars === 1 && (c.word === 'news' || p.title === 'spam'),
    ],
    ['comments.stars > 1 AND comments.author.name BEGINSWITH Ana', (c) => c.stars > 1 && c.author?.id === 1],
    [
      'comments.word = spam AND comments.votes.weight = 4',
      (c) => c.word === 'spam' && c.votes.some((v: any) => v.weight === 4),
    ],
    ['comments.word = NULL', (c) => c.word === null],
    ['comments.author.name = NULL', (c) => live([c.author]).length === 0],
    [
      'comments.stars > 2 AND scores > 2 AND (comments.word = news OR scores = 4)',
      (c, p) =>
        c.stars > 2 && p.scores?.some((score: number) => score > 2 && (c.word === 'news' || score === 4)),
    ],
  ])('%s speaks of one comment', async (text, test) => {
    expect(withComment(test)).not.toEqual([]);
    expect(await found(text)).toEqual(withComment(test));
  });

  it('asks about two children with ANY, and follows a many-to-many relation both ways', async () => {
    const has = (post: any, name: string) => VALUES['tags.name']!(post).includes(name);
    expect(await found('tags.name = news AND tags.name = spam')).toEqual([]);
    expect(await found('ANY tags.name = news AND ANY tags.name = spam')).toEqual(
      postsWhere((post) => has(post, 'news') && has(post, 'spam')),
    );
    expect(await found('tags.name = news AND tags.posts.rankNo > 0')).toEqual(
      postsWhere((post) => has(post, 'news')),
    );
  });

  it('asks NULL of an array itself', async () => {
    expect(await found('roles = NULL')).toEqual(postsWhere(({ roles }) => !roles));
    expect(await found('roles != NULL')).toEqual(postsWhere(({ roles }) => roles));
    expect(await found('roles IN {spam, NULL}')).toEqual(
      postsWhere(({ roles }) => roles?.includes('spam') ?? true),
    );
  });

  it('holds on every page and in the total, and fetches one row for each item', async () => {
    const filter = parsed('tags.name = news AND comments.stars > 0', FIELDS);
    const expected = withComment((c, p) => c.stars > 0 && VALUES['tags.name']!(p).includes('news'));
    await expectWalks(posts(), { filter, order: by('n') }, expected);
    expect((await page(posts(), { filter, size: 1, total: 'exact' })).total).toBe(expected.length);
    const [statement, ...more] = await database.record(() => page(posts(), { filter, size: 50 }));
    expect(more).toEqual([]);
    expect(await database.dataSource.query(statement!.sql, statement!.values)).toHaveLength(expected.length);
  });

  it('finds discarded children only with includeDiscarded', async () => {
    const query = { filter: parsed('comments.word = news', FIELDS), size: 50, includeDiscarded: true };
    const expected = POSTS.filter((post) => post.comments.some(({ word }: any) => word === 'news'));
    expect((await page(posts(), query)).items.map(({ n }) => n)).toEqual(expected.map(({ n }) => n));
  });

  it("leaves the builder's own aggregates as they are", async () => {
    const source = builder()
      .select('p.n')
      .leftJoin('p.comments', 'c')
      .groupBy('p.n')
      .having('COUNT(c.id) = 2');
    expect(await found('tags.name IN {news, spam} AND comments.stars > 0', source)).toEqual(
      withComment(
        (c, p) => c.stars > 0 && commentsOf(p).length === 2 && p.tags.some(({ id }: any) => id < 3),
      ),
    );
  });

  it.each([
    ['its condition', () => builder().leftJoinAndSelect('p.comments', 'c', 'c.stars > :least', { least: 2 })],
    ['where', () => builder().leftJoinAndSelect('p.comments', 'c').where('c.stars > 2')],
    ['a bare column in where', () => builder().leftJoinAndSelect('p.comments', 'c').where('stars > 2')],
    ['a condition, and selects nothing', () => builder().leftJoin('p.comments', 'c', 'c.stars > 2')],
    [
      'an inner join below it',
      () =>
        builder()
          .leftJoinAndSelect('p.comments', 'c')
          .innerJoin('Comment', 'twin', 'twin.id = c.id AND twin.stars > 2'),
    ],
    [
      'where on a join below it',
      () =>
        builder()
          .leftJoinAndSelect('p.comments', 'c')
          .leftJoin('Comment', 'twin', 'twin.id = c.id')
          .where('twin.stars > 2'),
    ],
  ])('finds no child that a join hides with %s', async (_name, source) => {
    const expected = withComment(({ word, stars }) => word === 'news' && stars > 2);
    expect(await found('comments.word = news', source())).toEqual(expected);
    const all = (await source().orderBy('p.n').getMany()).map(({ n }) => n);
    expect(await found('comments.word != news', source())).toEqual(all.filter((n) => !expected.includes(n)));
  });

  it('sees past a join that only picks rows if the app asks for the whole relation', async () => {
    const source = builder().innerJoin('p.tags', 't', "t.name = 'news'");
    expect(await found('tags.name = spam', source)).toEqual([]);
    expect(await found('tags.name = spam', source, { wholeRelations: ['tags'] })).toEqual(
      postsWhere(({ tags }) => tags.filter(({ id }: any) => id < 3).length === 2),
    );
  });

  it.each([
    ['a relation', () => builder().leftJoin('p.comments', 'c')],
    ['a table', () => builder().leftJoin('Comment', 'c', 'c.post_n = p.n')],
    [
      'a subquery',
      () => builder().leftJoin('(SELECT * FROM comments WHERE gone_at IS NULL)', 'c', 'c.post_n = p.n'),
    ],
    ['a second FROM', () => builder().addFrom('Comment', 'c').where('c.post_n = p.n AND c.gone_at IS NULL')],
  ])('can be an expression on the alias of %s', async (_name, source) => {
    const options = { fields: { loud: { sql: 'c.stars * p.rankNo' } } };
    const expected = withComment((comment, post) => comment.stars * post.rankNo > 5);
    expect(await found('loud > 5', source(), options)).toEqual(expected);
    const others = await found('NOT loud > 5', source(), options);
    expect([others.length > 0, others.filter((n) => expected.includes(n))]).toEqual([true, []]);
  });

  it("does not take a subquery's own alias for a join of the same name", async () => {
    const options = { fields: { loud: { sql: 'SELECT COUNT(*) FROM comments c WHERE c.post_n = p.n' } } };
    expect(await found('loud = 0', builder().leftJoinAndSelect('p.comments', 'c'), options)).toEqual(
      postsWhere(({ comments }) => comments.length === 0),
    );
  });

  it('refuses a quantifier on a field with one value', async () => {
    await expect(read('ALL title = news')).rejects.toMatchObject({ status: 400, reason: 'FILTER_INVALID' });
  });
});

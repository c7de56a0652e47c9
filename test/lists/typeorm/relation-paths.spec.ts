import type { SelectQueryBuilder } from 'typeorm';
import { standaloneList } from '#listing';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { fillForum, forum, FORUM_FIELDS } from './support/forum.js';
import { after, by, expectWalks, page } from './support/walk.js';

type Join = (posts: SelectQueryBuilder<any>) => SelectQueryBuilder<any>;

const APPROVED = 'c.approved = 1';
const BY_HAND = `c.post_n = p.n AND ${APPROVED}`;
const NAMED = 'p.anonymous = 0';

describeDatabases('a path through a relation', (_kind, create) => {
  const database = useDatabase(create, forum);
  const posts = () => database.dataSource.createQueryBuilder<any>('post', 'p');
  const found = async (text: string, source: any, options?: object) => {
    const filter = parsed(text, { ...FORUM_FIELDS, 'mine.text': 'string' });
    return (await page(source, { filter, size: 9 }, options)).items.map(({ n }) => n);
  };

  beforeAll(() => fillForum(database.dataSource));

  it.each<[string, Join]>([
    ['an inner join that selects nothing', (p) => p.innerJoin('p.comments', 'c', APPROVED)],
    ['where on a join that selects nothing', (p) => p.leftJoin('p.comments', 'c').where(APPROVED)],
    ['where on a column that no entity has', (p) => p.innerJoin('p.comments', 'c').where('undeclared = 1')],
    ['find options', (p) => p.setFindOptions({ where: { comments: { approved: 1 } } })],
    ['a join mapped to it', (p) => p.leftJoinAndMapMany('p.comments', 'comment', 'c', BY_HAND)],
    ['a join mapped elsewhere', (p) => p.leftJoinAndMapMany('p.shown', 'p.comments', 'c', APPROVED)],
    ['a join of the table', (p) => p.leftJoin('comment', 'c', BY_HAND)],
    [
      'the last of two joins that fill it',
      (p) => p.leftJoinAndSelect('p.comments', 'first').leftJoinAndSelect('p.comments', 'c', APPROVED),
    ],
    [
      'the join that fills it, beside one that an expression reads',
      (p) =>
        p
          .leftJoinAndSelect('p.comments', 'c', APPROVED)
          .leftJoin('p.comments', 'd')
          .addSelect('d.id + 1', 'x'),
    ],
    [
      'an inner join that ties it to a table in where',
      (p) =>
        p
          .leftJoin('p.comments', 'c')
          .leftJoin('person', 'u', 'u.id > 0')
          .innerJoin('person', 'tie', 'tie.id = u.id AND tie.id = c.approved + 1')
          .where('u.id = 2'),
    ],
  ])('finds no child that is hidden by %s', async (_name, join) => {
    expect(await found('comments.text = secret', join(posts()))).toEqual([]);
    expect(await found('comments.text = hello', join(posts()))).toEqual([1, 2]);
    const search = { fields: ['comments.text'], terms: ['secret'] };
    expect(await page(join(posts()), { search, total: 'exact' })).toMatchObject({ items: [], total: 0 });
  });

  it('finds no child that is hidden by a join in toOneJoins', async () => {
    const source = posts()
      .leftJoin('p.comments', 'c')
      .innerJoin('(SELECT id FROM comment WHERE approved = 1)', 'ok', 'ok.id = c.id');
    expect(await found('comments.text = secret', source, { toOneJoins: ['ok'] })).toEqual([]);
  });

  it('asks about all admitted children when where ties them to another join', async () => {
    const source = posts()
      .leftJoin('p.comments', 'c')
      .leftJoin('person', 'u', 'u.id > 0')
      .where('u.id = c.approved + 1');
    expect(await found('comments.text != secret', source)).toEqual([2]);
  });

  it('finds no foreign key of a parent that an inner join below it hides', async () => {
    const source = posts().leftJoin('p.author', 'a').innerJoin('a.posts', 'named', 'named.anonymous = 0');
    expect(await found('author.id IN {1, 2}', source)).toEqual([1, 3]);
  });

  it('means the join that fills its property, beside another of the relation', async () => {
    const source = posts()
      .leftJoinAndMapOne('p.mine', 'p.comments', 'own', 'own.userId = 7')
      .leftJoinAndSelect('p.comments', 'c');
    expect(await found('comments.userId = 8', source)).toEqual([1, 2]);
    expect(await found('mine.text = hello', source)).toEqual([1]);
  });

  it('has children even where a unique key leaves only one', async () => {
    const source = posts().leftJoin('comment', 'c', 'c.post_n = p.n AND c.userId = 7');
    expect(await found('NONE comments.text = hello', source)).toEqual([2, 3]);
    expect(await found('comments.text = NULL', source)).toEqual([]);
  });

  it.each<[string, string, Join]>([
    [
      'two joins that fill nothing',
      'comments',
      (p) => p.leftJoin('p.comments', 'c', APPROVED).leftJoin('p.comments', 'd'),
    ],
    [
      'a subquery',
      'comments',
      (p) => p.leftJoin('(SELECT * FROM comment WHERE approved = 1)', 'c', 'c.post_n = p.n'),
    ],
    [
      'a common table expression',
      'comments',
      (p) =>
        p
          .addCommonTableExpression('SELECT * FROM comment WHERE approved = 1', 'shown')
          .leftJoin('shown', 'c', 'c.post_n = p.n'),
    ],
    ['a second FROM', 'comments', (p) => p.addFrom('comment', 'c').where(BY_HAND)],
    ['a join with OR', 'comments', (p) => p.leftJoin('comment', 'c', `${BY_HAND} OR c.id = 0`)],
    [
      'ids that are loaded under a condition',
      'comments',
      (p) => p.loadRelationIdAndMap('p.comments', 'p.comments', 'c', (ids) => ids.andWhere(APPROVED)),
    ],
    [
      'a limited join on another path',
      'author.posts.comments',
      (p) => p.leftJoin('p.comments', 'c', APPROVED),
    ],
    [
      'a limited join of the same children',
      'author.comments',
      (p) => p.leftJoin('p.comments', 'c', APPROVED),
    ],
    [
      'a join of its junction table',
      'pinned',
      (p) => p.leftJoin('pins', 'c', 'c.postN = p.n AND c.commentId = 1'),
    ],
    ['where on another path', 'author.posts.comments', (p) => p.leftJoin('p.comments', 'c').where(APPROVED)],
  ])('is refused past %s, unless it asks for the whole relation', async (_name, path, join) => {
    const text = `${path}.text = secret`;
    await expect(found(text, join(posts()))).rejects.toThrow(
      `{ fields: { "${path}.text": { sql: 'c.…' } } }`,
    );
    expect(await found(text, join(posts()), { wholeRelations: [path] })).toContain(1);
  });

  it('is refused past a parent that is joined in a way that it cannot read', async () => {
    const source = posts().leftJoin('person', 'a', `a.id IN (p.author_id) AND ${NAMED}`);
    await expect(found('author.name = Bob', source)).rejects.toThrow('not clear which rows of "author"');
  });

  it.each<[string, Join]>([
    [
      'a count of all children',
      (p) =>
        p.leftJoin('(SELECT post_n, COUNT(*) AS total FROM comment GROUP BY post_n)', 's', 's.post_n = p.n'),
    ],
    ['another row of the same table', (p) => p.innerJoin('person', 'me', 'me.id = 2')],
  ])('is not limited by a join of %s', async (_name, join) => {
    expect(await found('comments.text = secret AND author.name = Ana', join(posts()))).toEqual([1]);
  });

  it('is refused in wholeRelations if it ends in no relation', async () => {
    await expect(page(posts(), {}, { wholeRelations: ['comments.text'] })).rejects.toThrow('not a relation');
  });

  describe.each<[string, Join]>([
    ['its condition', (p) => p.leftJoinAndSelect('p.author', 'a', NAMED)],
    [
      'a mapped join',
      (p) => p.leftJoinAndMapOne('p.author', 'person', 'a', `a.id = p.author_id AND ${NAMED}`),
    ],
    ['a join that selects nothing', (p) => p.leftJoin('p.author', 'a', NAMED)],
  ])('to a parent that is hidden by %s', (_name, join) => {
    it.each(['author.id', 'author', 'author_id'])('reads NULL in %s', async (field) => {
      expect(await found(`${field} = 2`, join(posts()))).toEqual([]);
      expect(await found(`${field} = NULL`, join(posts()))).toEqual([2]);
      await expectWalks(join(posts()), { order: by(field), size: 1 }, [1, 3, 2]);
      expect((await page(join(posts()), { order: by(field) })).end?.[1]).toBeNull();
    });

    it('reads the stored key if the app asks for it', async () => {
      for (const options of [{ fields: { author: { sql: 'p.author_id' } } }, { wholeRelations: ['author'] }])
        expect(await found('author = 2', join(posts()), options)).toEqual([2]);
    });

    it('goes on from a boundary that was read from the foreign key', async () => {
      const query = { order: by('author.id'), size: 1 };
      const { items } = await page(join(posts()), { ...query, position: after(await page(posts(), query)) });
      expect(items.map(({ n }) => n)).toEqual([3]);
    });
  });

  it.each([
    ['comments.text != secret', 'comments.text=hello', [2]],
    ['comments.text != secret', 'filter=comments.userId = 7 OR comments.userId = 8', [2]],
    ['comments.userId = 7', 'comments.userId=8', [1]],
    ['tags = red', 'tags=blue', [1]],
  ])('in the default filter %s is only narrowed by %s', async (text, search, expected) => {
    const list = standaloneList({
      convention: 'offset',
      filterable: { fields: FORUM_FIELDS, default: text },
    });
    const { items } = await page(posts(), { filter: list.read(search).query.filter });
    expect(items.map(({ n }) => n)).toEqual(expected);
  });
});

import { EntitySchema } from 'typeorm';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { page } from './support/walk.js';

const FIELDS = {
  labels: 'string',
  scores: 'number',
  'meta.colours': 'string',
  'tags.name': 'string',
  'tags.kinds': 'string',
  'tags.weights': 'number',
} as const;

describeDatabases('an array that is read inside the subquery of a relation', (kind, create) => {
  const n = { type: 'int', primary: true } as const;
  const json = { type: kind === 'sqlite' ? 'simple-json' : 'json' } as const;
  const Post = new EntitySchema<any>({
    name: 'post',
    columns: { n, labels: json, meta: json, scores: { type: 'simple-json' } },
    relations: { tags: { type: 'one-to-many', target: 'tag', inverseSide: 'post' } },
  });
  const Tag = new EntitySchema<any>({
    name: 'tag',
    columns: { n, name: { type: 'varchar' }, kinds: { type: 'simple-array' }, weights: json },
    relations: { post: { type: 'many-to-one', target: 'post' } },
  });
  const database = useDatabase(create, { entities: [Post, Tag] });

  beforeAll(async () => {
    const { manager } = database.dataSource;
    for (const n of [1, 2, 3]) {
      const labels = [n % 2 ? 'x' : 'y'];
      await manager.insert(Post, { n, labels, meta: { colours: labels }, scores: [n] });
      await manager.insert(Tag, { n, name: 'news', kinds: labels, weights: [n], post: { n } });
    }
  });

  const beside = (text: string) => `tags.name = news AND (tags.name = old OR ${text})`;

  it.each<[string, number[]]>([
    ['tags.kinds = x', [1, 3]],
    ['NONE tags.kinds = x', [2]],
    ['ALL tags.kinds = y', [2]],
    ['tags.weights > 1', [2, 3]],
    ['tags.kinds = x AND tags.weights > 1', [3]],
    ['tags.kinds IN {a, b, c, y} OR tags.kinds BEGINSWITH z OR tags.kinds > z OR tags.kinds ENDSWITH z', [2]],
    [beside('labels = x'), [1, 3]],
    [beside('NONE labels = x'), [2]],
    [beside('scores = 2'), [2]],
    [beside('ANY meta.colours = y'), [2]],
  ])('belongs to its own row in %s', async (text, expected) => {
    const query = { filter: parsed(text, FIELDS), size: 1, total: 'exact' as const };
    const posts = database.dataSource.getRepository(Post);
    expect((await page(posts, { ...query, size: 9 })).items.map(({ n }) => n)).toEqual(expected);
    expect((await page(posts, query)).total).toBe(expected.length);
  });
});

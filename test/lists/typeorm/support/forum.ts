import { EntitySchema, type DataSource } from 'typeorm';

const [key, int, text] = [{ type: 'int', primary: true }, { type: 'int' }, { type: 'varchar' }] as const;
const toOne = (target: string, name: string) =>
  ({ type: 'many-to-one', target, joinColumn: { name } }) as const;
const toMany = (target: string, inverseSide: string) =>
  ({ type: 'one-to-many', target, inverseSide }) as const;

export const forum = {
  entities: [
    new EntitySchema<any>({
      name: 'person',
      columns: { id: key, name: text },
      relations: { posts: toMany('post', 'author'), comments: toMany('comment', 'writer') },
    }),
    new EntitySchema<any>({
      name: 'post',
      columns: {
        n: key,
        anonymous: int,
        due: { type: 'date' },
        tags: { type: 'simple-array' },
        notes: { type: 'simple-json' },
      },
      relations: {
        author: toOne('person', 'author_id'),
        comments: toMany('comment', 'post'),
        pinned: { type: 'many-to-many', target: 'comment', joinTable: { name: 'pins' } },
      },
    }),
    new EntitySchema<any>({
      name: 'comment',
      columns: { id: key, text, approved: int, userId: int, stars: { ...int, nullable: true } },
      relations: { post: toOne('post', 'post_n'), writer: toOne('person', 'writer_id') },
      uniques: [{ columns: ['post', 'userId'] }],
    }),
  ],
};

export const FORUM_FIELDS = {
  author: 'number',
  author_id: 'number',
  'author.id': 'number',
  'author.name': 'string',
  'author.comments.text': 'string',
  'author.posts.comments.id': 'number',
  'author.posts.comments.text': 'string',
  'comments.id': 'number',
  'comments.post_n': 'number',
  'comments.stars': 'number',
  'comments.text': 'string',
  'comments.userId': 'number',
  'pinned.text': 'string',
  due: 'timestamp',
  tags: 'string',
  notes: 'string',
} as const;

/**
 * Post 1, by Ana, has "hello" by user 7 and an unapproved "secret" by user 8. Post 2, which Bob wrote anonymously, has
 * "hello" by user 8. Post 3, by Ana, has no comment. Post 1 has pinned "secret".
 */
export async function fillForum({ manager }: DataSource) {
  await manager.insert('person', [
    { id: 1, name: 'Ana' },
    { id: 2, name: 'Bob' },
  ]);
  const posts = [['red', 'blue'], ['red'], ['a"b']].map((tags, index) => ({
    n: index + 1,
    anonymous: index % 2,
    author: { id: (index % 2) + 1 },
    due: `2026-01-0${index + 1}`,
    tags,
    notes: tags,
  }));
  await manager.insert('post', posts);
  await manager.insert('comment', [
    { id: 1, post: { n: 1 }, text: 'hello', approved: 1, userId: 7, stars: 5 },
    { id: 2, post: { n: 1 }, text: 'secret', approved: 0, userId: 8, stars: null },
    { id: 3, post: { n: 2 }, text: 'hello', approved: 1, userId: 8, stars: 5 },
  ]);
  await manager.query('UPDATE comment SET writer_id = 1');
  await manager.query('INSERT INTO pins VALUES (1, 2)');
  await manager.query('ALTER TABLE comment ADD undeclared int');
  await manager.query('UPDATE comment SET undeclared = approved');
}

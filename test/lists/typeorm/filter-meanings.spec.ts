import type { FilterableOptions } from '#listing';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { fillForum, forum, FORUM_FIELDS } from './support/forum.js';
import { page } from './support/walk.js';

describeDatabases('the meaning of a filter', (_kind, create) => {
  const database = useDatabase(create, forum);
  const found = async (query: object) =>
    (await page(database.dataSource.getRepository('post'), query)).items.map(({ n }) => n);
  async function expectSplit(text: string, expected: number[], options?: FilterableOptions) {
    const filtered = (each: string) => found({ filter: parsed(each, FORUM_FIELDS, options) });
    expect(await filtered(text)).toEqual(expected);
    expect(await filtered(`NOT (${text})`)).toEqual([1, 2, 3].filter((n) => !expected.includes(n)));
  }

  beforeAll(() => fillForum(database.dataSource));

  it.each([
    ['comments.id != NULL', [1, 2]],
    ['comments.id = NULL', [3]],
    ['comments.post_n = NULL', [3]],
    ['comments.id IN {3, NULL}', [2, 3]],
    ['comments.id NOT IN {3, NULL}', [1]],
    ['comments.id = NULL OR comments.text = secret', [1, 3]],
    ['comments.id = NULL AND comments.text = hello', []],
    ['comments.id != NULL AND comments.text != secret', [2]],
    ['author.posts.comments.id = NULL', []],
    ['NONE comments.id != NULL', [3]],
    ['comments.text != NULL', [1, 2]],
    ['comments.text = NULL', []],
    ['comments.stars = NULL', [1]],
    ['comments.stars != NULL', [2]],
    ['comments.stars != NULL AND comments.userId = 7', [1]],
  ])('with NULL on a child: %s', (text, expected) => expectSplit(text, expected));

  describe.each(['tags', 'notes'])('on %s, an array that is stored as text', (field) => {
    it.each([
      ['@ CONTAINS red AND @ CONTAINS blue', [1]],
      ['@ CONTAINS[c] RED AND @ NOT CONTAINS blue', [2]],
      ['@ CONTAINS ","', [1]],
      [`@ CONTAINS 'a"b'`, [3]],
      ['ANY @ CONTAINS ","', []],
      ['ALL @ CONTAINS red', [2]],
      ['@ = red', [1, 2]],
      ['@ BEGINSWITH b AND @ ENDSWITH d', []],
      [field === 'tags' ? '@ = "red,blue"' : `@ = '["red","blue"]'`, [1]],
    ])('%s', (text, expected) => expectSplit(text.replaceAll('@', field), expected));

    it('is searched member by member', async () => {
      expect(await found({ search: { fields: [field], terms: [','] } })).toEqual([]);
    });
  });

  describe.each(['America/Sao_Paulo', 'Asia/Tokyo'])(
    'with whole days in %s, on a date column',
    (wholeDaysIn) => {
      it.each([
        ['due = 2026-01-02', [2]],
        ['due < 2026-01-02', [1]],
        ['due <= 2026-01-02', [1, 2]],
        ['due > 2026-01-02', [3]],
        ['due BETWEEN {2026-01-02, 9999-12-31}', [2, 3]],
      ])('%s', (text, expected) => expectSplit(text, expected, { wholeDaysIn }));
    },
  );
});

import assert from 'node:assert/strict';
import { DataSource, EntitySchema } from 'typeorm';
import { paginate } from 'nestjs-guardia/typeorm';
import { createDatabase } from '../../support/databases.js';
import type { Server } from './entries.js';
import { interleave, type Case } from './measure.js';
import type { Row } from './report.js';

const [POSTS, TAGS, PAGE_SIZE] = [300, 100, 20];
const WORDS = 'the quick red fox jumps over one lazy dog while five small birds sing very loudly'.split(' ');

const Post = new EntitySchema<any>({
  name: 'post',
  columns: { entity_id: { type: 'int', primary: true } },
  relations: { tags: { type: 'many-to-many', target: 'tag', joinTable: { name: 'post_tags' } } },
});
const Tag = new EntitySchema<any>({
  name: 'tag',
  columns: { id: { type: 'int', primary: true }, name: { type: 'varchar' } },
  indices: [{ columns: ['name'] }],
});

const numbers = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

/** Each post has ten tags. One post in ten has the tag whose name holds all the words. */
async function fill(dataSource: DataSource, server: Server) {
  const posts = numbers(POSTS).map((entity_id) => ({ entity_id }));
  const tags = numbers(TAGS).map((id) => ({ id, name: id === TAGS ? WORDS.join(' ') : `t${id}` }));
  await dataSource.manager.insert(Post, posts);
  await dataSource.manager.insert(Tag, tags);
  await dataSource.query(
    'INSERT INTO post_tags SELECT p.entity_id, t.id FROM post p, tag t WHERE (p.entity_id + t.id) % 10 = 0',
  );
  await dataSource.query(server === 'postgres' ? 'ANALYZE' : 'ANALYZE TABLE post, tag, post_tags');
}

/** The tables are small, so that the time is mostly the planner's. */
export async function searchRows(server: Server, adminUrl: string): Promise<Row[]> {
  const scratch = await createDatabase(server === 'postgres' ? 'postgres' : 'mysql', adminUrl);
  const dataSource = new DataSource({ ...scratch.options, entities: [Post, Tag], synchronize: true });
  await dataSource.initialize();
  try {
    await fill(dataSource, server);
    const search = (terms: string[], found: number): Case => ({
      expected: numbers(found).map((n) => String(n * 10)),
      async read() {
        const { items, total } = await paginate(dataSource.getRepository(Post), {
          order: [],
          filter: null,
          search: { fields: ['tags.name'], terms },
          size: PAGE_SIZE,
          position: { kind: 'first' },
          total: 'exact',
        });
        assert.equal(total, found && POSTS / 10);
        return items.map((item) => ({ ...item, entity_id: String(item.entity_id) }));
      },
    });
    const absent = WORDS.map((word) => `${word}q`);
    const times = await interleave(
      {
        found16: search(WORDS, PAGE_SIZE),
        found4: search(WORDS.slice(0, 4), PAGE_SIZE),
        absent16: search(absent, 0),
        absent4: search(absent.slice(0, 4), 0),
      },
      31,
    );
    const measure = 'A search of 16 words into a to-many relation : one of 4';
    return [
      { measure, unit: 'ms', figures: [times.found16, times.found4], atMost: 5 },
      {
        measure: `${measure}, finding nothing`,
        unit: 'ms',
        figures: [times.absent16, times.absent4],
        atMost: 5,
      },
    ];
  } finally {
    await dataSource.destroy();
    await scratch.drop();
  }
}

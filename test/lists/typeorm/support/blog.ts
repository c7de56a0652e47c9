import { AsyncLocalStorage } from 'node:async_hooks';
import { Exclude } from 'class-transformer';
import fc from 'fast-check';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  RelationId,
  VirtualColumn,
  type DataSource,
} from 'typeorm';
import type { DatabaseKind } from '../../../support/databases.js';
import { SnakeNaming } from './shop.js';

export const currentUser = new AsyncLocalStorage<number>();

export const WORDS = ['news', 'spam', 'café', 'a"b'];

/** Posts with every kind of relation and array. Authors, comments and posts can be discarded. */
export function blogEntities(kind: DatabaseKind) {
  class Place {
    @Column('varchar') cityName!: string;
    @Column('varchar') zip!: string;
  }

  @Entity('authors')
  class Author {
    @PrimaryColumn('int') id!: number;
    @Column('varchar') name!: string;
    @Exclude() @Column('varchar') password!: string;
    @Column(() => Place) home!: Place;
    @DeleteDateColumn() goneAt!: Date | null;
    @OneToMany('Comment', 'author') comments!: any[];
  }

  @Entity('tags')
  class Tag {
    @PrimaryColumn('int') id!: number;
    @Column('varchar') name!: string;
    @ManyToMany('Post', 'tags') posts!: any[];
  }

  @Entity('posts')
  class Post {
    @PrimaryColumn('int') n!: number;
    @Column('varchar') title!: string;
    @Column('int') rankNo!: number;
    @Column('varchar', { select: false }) draft!: string;
    @Column(() => Place) place!: Place;
    @Column('simple-array', { nullable: true }) labels!: string[] | null;
    @Column('simple-json', { nullable: true }) scores!: number[] | null;
    @Column(
      kind === 'postgres'
        ? { type: 'text', array: true, nullable: true }
        : { type: 'simple-json', nullable: true },
    )
    roles!: string[] | null;
    @DeleteDateColumn() goneAt!: Date | null;
    @ManyToOne(() => Author, { eager: true }) author!: Author | null;
    @RelationId('author') authorKey!: number | null;
    @OneToMany('Comment', 'post') comments!: any[];
    @ManyToMany(() => Tag, (tag) => tag.posts) @JoinTable() tags!: Tag[];
    @VirtualColumn({
      type: 'int',
      query: (alias) =>
        `SELECT COUNT(*) FROM comments own WHERE own.post_n = ${alias}.n AND own.author_id = ${currentUser.getStore() ?? 0}`,
    })
    mine!: number;

    get shout() {
      return this.title.toUpperCase();
    }
  }

  @Entity('comments')
  class Comment {
    @PrimaryColumn('int') id!: number;
    @Column('varchar', { nullable: true }) word!: string | null;
    @Column('int', { nullable: true }) stars!: number | null;
    @DeleteDateColumn() goneAt!: Date | null;
    @ManyToOne(() => Post, (post) => post.comments) post!: Post;
    @ManyToOne(() => Author, (author) => author.comments) author!: Author | null;
    @OneToMany('Vote', 'comment') votes!: any[];
  }

  @Entity('votes')
  class Vote {
    @PrimaryColumn('int') id!: number;
    @Column('int') weight!: number;
    @ManyToOne(() => Comment, (comment) => comment.votes) comment!: Comment;
  }

  class Naming extends SnakeNaming {
    override joinColumnName = (relation: string, column: string) => `${relation}_${column}`;
  }

  return { entities: [Author, Tag, Post, Comment, Vote], namingStrategy: new Naming() };
}

const GONE = new Date('2026-01-01T00:00:00Z');

export const AUTHORS = ['Ana Lima', 'José 100%', 'Erased'].map((name, index) => ({
  id: index + 1,
  name,
  password: 'secret',
  home: { cityName: 'Recife', zip: `z${index}` },
  goneAt: index === 2 ? GONE : null,
}));

export const TAGS = WORDS.map((name, index) => ({ id: index + 1, name }));

const word = fc.constantFrom(...WORDS);
const small = fc.integer({ min: 1, max: 4 });
const orNull = <T>(values: fc.Arbitrary<T>) => fc.option(values, { freq: 5 });
const few = <T>(values: fc.Arbitrary<T>) => fc.array(values, { maxLength: 3 });
const goneAt = fc.constantFrom(null, null, null, null, GONE);
const author = orNull(fc.constantFrom(...AUTHORS));

const post = fc.record({
  title: word,
  rankNo: small,
  labels: orNull(few(word)),
  scores: orNull(few(small)),
  roles: orNull(few(word)),
  goneAt,
  author,
  tags: fc.subarray(TAGS),
  comments: few(
    fc.record({
      word: orNull(word),
      stars: orNull(small),
      goneAt,
      author,
      votes: few(fc.record({ weight: small })),
    }),
  ),
});

/** Each post with all that belongs to it, discarded or not. */
export const POSTS: any[] = fc.sample(post, { seed: 1, numRuns: 40, unbiased: true }).map((each, index) => ({
  ...each,
  n: index + 1,
  draft: 'unpublished',
  place: { cityName: index % 2 ? 'São Paulo' : 'Lima', zip: `p${index}` },
  comments: each.comments.map((comment, at) => ({ ...comment, id: index * 10 + at })),
}));

export const live = (rows: any[]) => rows.filter((row) => row && !row.goneAt);

/** The labels of the posts that are not discarded and pass the test. */
export const postsWhere = (test: (post: any) => unknown) =>
  live(POSTS)
    .filter(test)
    .map(({ n }) => n);

export async function fillBlog({ manager }: DataSource) {
  const comments = POSTS.flatMap(({ n, comments }) =>
    comments.map((each: any) => ({ ...each, post: { n } })),
  );
  const votes = comments.flatMap(({ id, votes }) =>
    votes.map((each: any, at: number) => ({ ...each, id: id * 10 + at, comment: { id } })),
  );
  const tables = { Author: AUTHORS, Tag: TAGS, Post: POSTS, Comment: comments, Vote: votes };
  for (const [entity, rows] of Object.entries(tables)) {
    const plain = rows.map(({ comments, votes, tags, ...row }: any) => row);
    await manager.createQueryBuilder().insert().into(entity).values(plain).updateEntity(false).execute();
  }
  const links = POSTS.flatMap(({ n, tags }) => tags.map(({ id }: any) => `(${n}, ${id})`));
  await manager.query(`INSERT INTO posts_tags_tags VALUES ${links}`);
}

/** A builder of whole posts. TypeORM 0.3.20 loads a virtual column only if each column is selected by name. */
export function selectPosts(dataSource: DataSource) {
  const columns = dataSource.getMetadata('Post').columns.filter(({ isSelect }) => isSelect);
  return dataSource
    .createQueryBuilder<any>('Post', 'p')
    .select(columns.map(({ propertyPath }) => `p.${propertyPath}`));
}

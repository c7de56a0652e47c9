import { Column, Entity, type SelectQueryBuilder } from 'typeorm';
import type { Filter } from '#listing';
import { GuardiaEntity, GuardiaRepository, iterate } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { compare, not } from './support/filters.js';
import { after, by, expectWalks, page } from './support/walk.js';

@Entity('notes')
class Note extends GuardiaEntity {
  readonly entity_type = 'NOTE';
  @Column('int') n!: number;
}

// They differ only in what a collation may ignore. Note `n` belongs to tenant `n % 3`, and 12 to 14 are discarded.
const TENANTS = ['acme', 'ACME', 'acme '];

const small = compare('n', 'number', '<', 5);
const FILTERS: (Filter | null)[] = [
  null,
  { kind: 'or', operands: [small, not(small)] },
  compare('$metadata.k', 'string', '=', 'v'),
];

type Notes = SelectQueryBuilder<Note>;

// Each of these holds for every row of every tenant.
const CONDITIONS: Record<string, (notes: Notes) => Notes> = {
  'no condition': (notes) => notes,
  'where, which replaces conditions': (notes) => notes.where('note.n >= 0'),
  orWhere: (notes) => notes.orWhere('note.n >= 0'),
  'a bare OR': (notes) => notes.andWhere('note.n < 3 OR note.n >= 3'),
  'a list of objects': (notes) => notes.where(TENANTS.map((tenant) => ({ tenant }) as object)),
  'a to-many join': (notes) => notes.innerJoin(Note, 'other', 'other.n < 2').orWhere('other.n >= 0'),
  'a clone': (notes) => notes.clone().where('note.n < 3').orWhere('note.n >= 3'),
};

describeDatabases('a list of a GuardiaRepository', (_kind, create) => {
  const database = useDatabase(create, { entities: [Note] });
  const notesOf = (index: number) =>
    new GuardiaRepository(database.dataSource.getRepository(Note), { history: false }).forTenant(
      TENANTS[index % 3],
    );
  const labelsOf = (index: number) => [0, 3, 6, 9].map((n) => n + index);

  beforeAll(async () => {
    for (let n = 0; n < 15; n++) {
      const { entity_id } = await notesOf(n).create({ n, metadata: { k: 'v' } });
      if (n >= 12) await notesOf(n).discard(entity_id);
    }
  });

  it.each(Object.keys(CONDITIONS))(
    "has only the tenant's rows in pages, totals and iterate, with %s",
    async (name) => {
      for (const index of TENANTS.keys()) {
        const [source, expected] = [CONDITIONS[name]!(notesOf(index).query('note')), labelsOf(index)];
        for (const filter of FILTERS) {
          const query = { order: by('created_at', 'n'), filter, size: 3 };
          await expectWalks(source, query, expected);
          for (const total of ['exact', 'estimate'] as const) {
            expect((await page(source, { ...query, total })).total).toBe(4);
          }
          const skipped = await page(source, { ...query, position: { kind: 'offset', offset: 2 } });
          expect(skipped.items.map(({ n }) => n)).toEqual(expected.slice(2));
          const seen = [];
          for await (const { n } of iterate(source, query, { indexAdvice: false })) seen.push(n);
          expect(seen).toEqual(expected);
        }
        await expectWalks(source, { order: by('n'), includeDiscarded: true }, [...expected, 12 + index]);
      }
    },
  );

  it("has only the tenant's rows past another tenant's boundary", async () => {
    const query = { order: by('n'), size: 9 };
    const position = after(await page(notesOf(0).query(), { ...query, size: 1 }));
    const found = await page(notesOf(1).query(), { ...query, position });
    expect(found.items.map(({ n }) => n)).toEqual(labelsOf(1));
    expect(found.hasPrevious).toBe(false);
  });
});

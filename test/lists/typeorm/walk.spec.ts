import fc from 'fast-check';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { fillSamples, sampleColumns, sampleEntity, unpaged } from './support/samples.js';
import { by, expectWalks, page } from './support/walk.js';

describeDatabases('a walk', (kind, create) => {
  const Sample = sampleEntity(kind);
  const database = useDatabase(create, { entities: [Sample] });
  const samples = () => database.dataSource.getRepository(Sample);
  const labels = () => samples().createQueryBuilder('sample').select('sample.n');
  const names = Object.keys(sampleColumns(kind));
  const orders = fc.uniqueArray(
    fc.record({
      field: fc.constantFrom(...names.flatMap((name) => [name, `${name}_or_null`])),
      direction: fc.constantFrom('asc' as const, 'desc' as const),
    }),
    { minLength: 1, maxLength: 5, selector: ({ field }) => field },
  );

  beforeAll(() => fillSamples(database.dataSource, kind, 24));

  it.each(names)('by %s, with and without NULLs, gives the unpaged order', async (name) => {
    for (const order of [by(`-${name}`), by(`${name}_or_null`)]) {
      await expectWalks(labels(), { order, size: 1 }, await unpaged(database.dataSource, order));
    }
  });

  it.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11])(
    'by up to five fields in any directions, %i a page',
    async (size) => {
      const property = fc.asyncProperty(orders, async (order) => {
        await expectWalks(labels(), { order, size }, await unpaged(database.dataSource, order));
      });
      await fc.assert(property, { seed: size, numRuns: 2 + size });
    },
  );

  it('by fields with few values and many NULLs, in every mix of directions', async () => {
    for (let signs = 0; signs < 8; signs++) {
      const fields = ['flag_or_null', 'small_or_null', 'state_or_null'];
      const order = by(...fields.map((field, index) => ((signs >> index) & 1 ? '-' : '') + field));
      await expectWalks(labels(), { order, size: 1 }, await unpaged(database.dataSource, order));
    }
  });

  it('by fields that follow the key, with NULLs', async () => {
    const direction = fc.constantFrom('asc' as const, 'desc' as const);
    const property = fc.asyncProperty(orders, direction, fc.nat(1), async (others, ofKey, at) => {
      const last = { field: 'small_or_null', direction: others[0]!.direction };
      const rest = others.filter(({ field }) => field !== last.field).slice(0, 2);
      const order = [...rest.slice(0, at), { field: 'n', direction: ofKey }, ...rest.slice(at), last];
      await expectWalks(labels(), { order, size: 2 }, await unpaged(database.dataSource, order));
    });
    await fc.assert(property, { seed: 1, numRuns: 8 });
  });

  it('by a nullable field between the two parts of a key', async () => {
    for (const order of [
      by('flag', 'small_or_null', 'n', 'day_or_null'),
      by('-flag', '-small_or_null', 'n'),
    ]) {
      const expected = await unpaged(database.dataSource, order);
      await expectWalks(labels(), { order, size: 1 }, expected, { key: ['flag', 'n'] });
    }
  });

  it('by the key alone when no order is given', async () => {
    await expectWalks(samples(), { size: 5 }, await unpaged(database.dataSource, []));
  });

  it.each(['big', 'money', 'single', 'double', 'name', 'day', 'wall', 'instant', 'clock', 'bytes', 'flag'])(
    'by an expression that gives a value like %s',
    async (name) => {
      const column = `sample.${database.dataSource.driver.escape(`${name}_or_null`)}`;
      const sql = `CASE WHEN sample.small <> 2 THEN ${column} END`;
      const expected = await unpaged(database.dataSource, by('x'), { x: sql });
      await expectWalks(labels(), { order: by('x'), size: 1 }, expected, { fields: { x: { sql } } });
    },
  );

  it('by offset gives the same rows', async () => {
    const property = fc.asyncProperty(
      orders,
      fc.nat(26),
      fc.integer({ min: 1, max: 11 }),
      async (order, offset, size) => {
        const all = await unpaged(database.dataSource, order);
        const found = await page(labels(), {
          order,
          size,
          position: { kind: 'offset', offset },
          total: 'exact',
        });
        expect(found.items.map(({ n }) => n)).toEqual(all.slice(offset, offset + size));
        expect(found).toMatchObject({ total: 24, hasPrevious: offset > 0, hasNext: offset + size < 24 });
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});

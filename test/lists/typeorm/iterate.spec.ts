import { iterate } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { compare } from './support/filters.js';
import { fillSamples, sampleEntity, unpaged } from './support/samples.js';
import { by } from './support/walk.js';

describeDatabases('iterate', (kind, create) => {
  const Sample = sampleEntity(kind);
  const database = useDatabase(create, { entities: [Sample], poolSize: 1 });
  const labels = () => database.dataSource.createQueryBuilder(Sample, 's').select('s.n');
  const quiet = { indexAdvice: false };

  async function collect(rows: AsyncIterable<any>) {
    const seen = [];
    for await (const { n } of rows) seen.push(n);
    return seen;
  }

  beforeAll(() => fillSamples(database.dataSource, kind, 24));

  it.each([1, 5, 8, 24, 25, undefined])(
    'gives the whole list in batches of %s, each time it is read',
    async (size) => {
      const order = by('-flag_or_null', 'instant_or_null');
      const rows = iterate(labels(), { order, size }, quiet);
      const expected = await unpaged(database.dataSource, order);
      expect([await collect(rows), await collect(rows)]).toEqual([expected, expected]);
    },
  );

  it('keeps the filter, and the builder as it was at the call', async () => {
    const source = labels().where('s.n > 10');
    const rows = iterate(source, { filter: compare('n', 'number', '<', 60), size: 2 }, quiet);
    source.where('s.n > 50');
    expect(await collect(rows)).toEqual(
      (await unpaged(database.dataSource, [])).filter((n) => n > 10 && n < 60),
    );
  });

  it('reads no further than its consumer', async () => {
    const take = async (count: number) => {
      const rows = iterate(labels(), { size: 5 }, quiet)[Symbol.asyncIterator]();
      for (let taken = 0; taken < count; taken++) await rows.next();
      await rows.return!();
      expect((await rows.next()).done).toBe(true);
    };
    for (const [count, statements] of [
      [0, 0],
      [5, 1],
      [6, 2],
    ] as const) {
      expect(await database.record(() => take(count))).toHaveLength(statements);
    }
  });

  it('refuses a wrong source at the call', () => {
    expect(() => iterate(labels().take(1))).toThrow('take()');
  });

  it('passes on a failure half-way, and frees the connection', async () => {
    const rows = iterate(labels(), { size: 1 }, quiet)[Symbol.asyncIterator]();
    await rows.next();
    await database.dataSource.query('ALTER TABLE sample RENAME TO moved');
    await expect(rows.next()).rejects.toThrow('sample');
    await database.dataSource.query('ALTER TABLE moved RENAME TO sample');
  });

  it('lets its consumer delete each row through the only connection', async () => {
    const all = await unpaged(database.dataSource, by('wall'));
    const seen = [];
    for await (const { n } of iterate(labels(), { order: by('wall'), size: 5 }, quiet)) {
      await database.dataSource.manager.delete(Sample, { n });
      seen.push(n);
    }
    expect(seen).toEqual(all);
  });
});

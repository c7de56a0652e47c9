import { iterate } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../../support/databases.js';
import { beforeStatements, useDatabase } from './support/database.js';
import { compare } from './support/filters.js';
import { Customer, fillShop, Line, LIVE, Order, shop, sortedBy } from './support/shop.js';
import { by, expectWalks, page, walk } from './support/walk.js';

describeDatabases('a list with joins', (_kind, create) => {
  const database = useDatabase(create, shop);
  const builder = () => database.dataSource.createQueryBuilder(Order, 'o');
  const withLines = () => builder().leftJoinAndSelect('o.lines', 'l');
  const order = by('rankNo');
  const byRank = (keep = (_: any) => true) => sortedBy((each) => each.rankNo, LIVE.filter(keep));
  const totalOf = async (source: any, query = {}) =>
    (await page(source, { size: 1, total: 'exact', ...query })).total;

  beforeAll(() => fillShop(database.dataSource));

  it.each([1, 2, 5, 11])('has full pages of %i, with all children and the true total', async (size) => {
    const source = withLines().leftJoinAndSelect('o.tags', 't');
    for (const way of ['forwards', 'backwards'] as const) {
      const items = await walk(way, source, { order, size });
      expect(items.map(({ n, lines, tags, loads }) => [n, lines.length, tags.length, loads])).toEqual(
        byRank().map((n) => [n, n % 4, n % 3, 1]),
      );
    }
    expect(await totalOf(source, { size })).toBe(11);
  });

  it('pages by offset, and iterates, in entities and not in rows', async () => {
    const { items } = await page(withLines(), { order, position: { kind: 'offset', offset: 4 } });
    expect(items.map(({ n }) => n)).toEqual(byRank().slice(4, 7));
    const seen = [];
    for await (const { n, lines } of iterate(withLines(), { order, size: 4 }, { indexAdvice: false }))
      seen.push([n, lines.length]);
    expect(seen).toEqual(byRank().map((n) => [n, n % 4]));
  });

  it("orders children by the builder's own order", async () => {
    const { items } = await page(withLines().orderBy('l.quantity', 'DESC'), { order });
    expect(items[0].lines.map(({ quantity }: any) => quantity)).toEqual([3, 2, 1]);
  });

  it('leaves joins that only load data out of the search and the count', async () => {
    const statements = await database.record(() => totalOf(withLines()));
    expect(statements.map(({ sql }) => sql.includes('JOIN'))).toEqual([false, true, false]);
  });

  it.each([
    ['an inner join', () => builder().innerJoin('o.lines', 'l', 'l.quantity > 1')],
    ['a condition on a left join', () => withLines().where('l.quantity > 1')],
    ['a bare column of a left join', () => withLines().where('quantity > 1')],
    ['a joined table', () => builder().innerJoin(Line, 'l', 'l.parent = o.n AND l.quantity > 1')],
    ['a second FROM', () => builder().addFrom(Line, 'l').where('l.parent = o.n AND l.quantity > 1')],
    ['DISTINCT', () => builder().distinct().innerJoin('o.lines', 'l', 'l.quantity > 1')],
    [
      'HAVING',
      () => builder().leftJoin('o.lines', 'l').groupBy('o.n').having('COUNT(l.id) > :least', { least: 1 }),
    ],
  ])('narrowed by %s has each entity once', async (_name, source) => {
    const expected = byRank(({ lines }) => lines.length > 1);
    await expectWalks(source(), { order, size: 2 }, expected);
    expect(await totalOf(source())).toBe(expected.length);
  });

  it('sorts by nullable fields, to-one columns and expressions beside a to-many join', async () => {
    const source = builder().innerJoinAndSelect('o.lines', 'l').setParameter('step', 5);
    const some = LIVE.filter(({ lines }) => lines.length > 0);
    await expectWalks(
      source,
      { order: by('customer.fullName') },
      sortedBy((each) => each.customer?.fullName, some),
    );
    await expectWalks(
      source,
      { order: by('lineCount') },
      sortedBy((each) => each.lines.length, some),
    );
    const fields = { x: { sql: 'NULLIF(o.n % :step, 0)' } };
    await expectWalks(
      source,
      { order: by('x') },
      sortedBy(({ n }) => n % 5 || undefined, some),
      { fields },
    );
  });

  it('filtered by a child keeps the other children', async () => {
    const filter = compare('lines.quantity', 'number', '>=', 2);
    for (const source of [withLines(), builder()]) {
      await expectWalks(
        source,
        { order, filter },
        byRank(({ lines }) => lines.length > 1),
      );
      expect(await totalOf(source, { filter })).toBe(6);
    }
    expect((await page(withLines(), { filter })).items.map(({ lines }) => lines.length)).toEqual([2, 3, 2]);
  });

  it('sorts by a table that is joined on its key', async () => {
    const source = builder().leftJoinAndMapOne('o.buyer', Customer, 'c', 'c.id = o.rankNo');
    await expectWalks(
      source,
      { order: by('c.fullName') },
      sortedBy(({ rankNo }) => [2, 0, 1][rankNo]),
    );
    expect((await page(source)).items[0].buyer.fullName).toBe('ana');
  });

  it('sorts by a joined subquery once it is declared to-one', async () => {
    const sums = '(SELECT parent, SUM(quantity) AS units FROM order_lines GROUP BY parent)';
    const source = builder().leftJoin(sums, 's', 's.parent = o.n');
    const fields = { units: { sql: 's.units' } };
    await expect(page(source, { order: by('units') }, { fields })).rejects.toThrow('toOneJoins');
    const expected = sortedBy(({ lines }) => lines.length || undefined);
    await expectWalks(source, { order: by('units') }, expected, { fields, toOneJoins: ['s'] });
  });

  it.each([
    ['l.quantity', () => withLines()],
    ['lines.quantity', () => builder()],
    ['p.rankNo', () => withLines().leftJoin('l.order', 'p')],
    ['c.fullName', () => builder().leftJoin(Customer, 'c', 'c.id = o.rankNo OR c.id = 1')],
    ['c.fullName', () => builder().leftJoin(Customer, 'c', 'c.id >= o.rankNo')],
    ['c.fullName', () => withLines().leftJoin(Customer, 'c', 'c.id = l.quantity')],
  ])('refuses to sort by %s, which has several values', async (field, source) => {
    await expect(page(source(), { order: by(field) })).rejects.toThrow('several values for one row');
  });

  it('reads a page again when a row leaves between being found and being loaded', async () => {
    const { items } = await beforeStatements(
      database.dataSource,
      (sql, run) => sql.includes('JOIN') && run('DELETE FROM orders WHERE n = 2'),
      () => page(withLines()),
    );
    expect(items.map(({ n }) => n)).toEqual([1, 3, 4]);
  });
});

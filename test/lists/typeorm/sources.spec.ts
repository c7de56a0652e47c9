import { Brackets } from 'typeorm';
import { paginate } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { compare } from './support/filters.js';
import { fillShop, LIVE, Order, OrderRank, ORDERS, shop, sortedBy } from './support/shop.js';
import { after, ask, by, expectWalks, page } from './support/walk.js';

describeDatabases('the source of a list', (kind, create) => {
  const database = useDatabase(create, shop);
  const orders = () => database.dataSource.getRepository(Order);
  const builder = () => orders().createQueryBuilder('o');
  const order = by('rankNo');
  const byRank = (keep = (_: any) => true) => sortedBy((each) => each.rankNo, LIVE.filter(keep));

  beforeAll(() => fillShop(database.dataSource));

  it('as a repository gives what find gives', async () => {
    const { items } = await page(orders(), { size: 20 });
    expect(items).toStrictEqual(await orders().find({ order: { n: 'ASC' } }));
    expect(items[1]).toMatchObject({
      price: 2.75,
      customer: { fullName: 'bruno' },
      customerKey: 2,
      loads: 1,
    });
  });

  it('as a builder gives what getMany gives', async () => {
    const { items } = await page(builder(), { size: 20 });
    expect(items).toStrictEqual(await builder().orderBy('o.n').getMany());
  });

  it.each([
    ['rankNo', (each: any) => each.rankNo],
    ['rank_no', (each: any) => each.rankNo],
    ['price', (each: any) => each.price],
    ['secret', (each: any) => each.secret],
    ['shipTo.zipCode', (each: any) => each.shipTo.zipCode],
    ['ship_to_zip_code', (each: any) => each.shipTo.zipCode],
    ['customer', (each: any) => each.customer?.id],
    ['customer.fullName', (each: any) => each.customer?.fullName],
    ['lineCount', (each: any) => each.lines.length],
  ])('has the field %s', async (field, value) => {
    await expectWalks(orders(), { order: by(field) }, sortedBy(value));
    await expectWalks(builder(), { order: by(field) }, sortedBy(value));
  });

  it('maps other names to paths, columns of aliases, expressions and selections', async () => {
    const source = builder().leftJoin('o.customer', 'c').addSelect('o.n % 5', 'rest').setParameter('step', 4);
    const fields = { buyer: 'customer.fullName', name: { sql: 'c.fullName' }, phase: { sql: 'o.n % :step' } };
    const byName = sortedBy((each) => each.customer?.fullName);
    await expectWalks(source, { order: by('buyer') }, byName, { fields });
    await expectWalks(source, { order: by('name') }, byName, { fields });
    await expectWalks(
      source,
      { order: by('phase') },
      sortedBy(({ n }) => n % 4),
      { fields },
    );
    await expectWalks(
      source,
      { order: by('rest') },
      sortedBy(({ n }) => n % 5),
    );
  });

  it('types the paths of a mapping', async () => {
    await paginate(orders(), ask(), {
      fields: { a: 'customer.fullName', b: 'shipTo.zipCode', c: 'tags.id' },
    });
    // @ts-expect-error A customer has no such property.
    const wrong = paginate(orders(), ask({ order: by('a') }), { fields: { a: 'customer.name' } });
    await expect(wrong).rejects.toThrow('"customer.name" is neither a property path nor a column name');
  });

  it.each([
    [
      'orWhere',
      (b: any) => b.where('o.n < :low', { low: 4 }).orWhere('o.n IN (:...high)', { high: [9, 10, 12] }),
    ],
    ['OR in one text', (b: any) => b.where('o.n < 4 OR o.n = 9 OR o.n = 10')],
    [
      'brackets',
      (b: any) => b.where(new Brackets((w) => w.where('o.n < 4').orWhere('o.n BETWEEN 9 AND 10'))),
    ],
    ['objects', (b: any) => b.where([1, 2, 3, 9, 10].map((n) => ({ n })))],
    ['find options', (b: any) => b.setFindOptions({ where: [1, 2, 3, 9, 10].map((n) => ({ n })) })],
    [
      'a common table expression',
      (b: any) =>
        b
          .addCommonTableExpression('SELECT n FROM orders WHERE n < 4 OR n IN (9, 10)', 'picked')
          .where('o.n IN (SELECT n FROM picked)'),
    ],
  ])("keeps the caller's condition, written with %s", async (_name, narrow) => {
    const kept = ({ n }: any) => n < 4 || n === 9 || n === 10;
    await expectWalks(narrow(builder()), { order, size: 2 }, byRank(kept));
    const filter = compare('n', 'number', '>', 1);
    expect(await page(narrow(builder()), { filter, size: 1, total: 'exact' })).toMatchObject({
      total: 4,
      items: [{ n: 2 }],
    });
  });

  it('keeps the condition of a repository that overrides createQueryBuilder', async () => {
    const scoped = (rank: number) =>
      orders().extend({ createQueryBuilder: () => builder().where('o.rankNo = :rank', { rank }) });
    for (const rank of [0, 1])
      await expectWalks(
        scoped(rank),
        { order },
        byRank((each) => each.rankNo === rank),
      );
  });

  it('binds its own parameters when another list has the same SQL', async () => {
    for (const rank of [0, 1]) {
      const picked = builder().select('o.n', 'n').where('o.rankNo = :rank', { rank });
      const source = builder()
        .addCommonTableExpression(picked, 'picked')
        .where('o.n IN (SELECT n FROM picked)');
      await expectWalks(
        source,
        { order },
        byRank((each) => each.rankNo === rank),
      );
    }
  });

  it('shares its plan with no builder that differs', async () => {
    const sources = [
      builder(),
      builder().select('o.n'),
      builder().select('o.rankNo'),
      builder().addSelect('o.secret'),
      builder().withDeleted(),
      builder().where('o.n > 3'),
      builder().where('o.n > 4'),
      builder().leftJoin('o.lines', 'l'),
      builder().innerJoin('o.lines', 'l'),
      builder().leftJoinAndSelect('o.lines', 'l'),
      builder().leftJoinAndSelect('o.lines', 'l', 'l.quantity = 1'),
    ];
    for (const source of sources) {
      source.orderBy('o.n');
      if (source.expressionMap.joinAttributes.length > 0) source.addOrderBy('l.id');
      expect((await page(source, { size: 20 })).items).toEqual(await source.getMany());
    }
  });

  it('keeps a selection that has neither the key nor the sorted field', async () => {
    const { items } = await page(builder().select('o.price'), { order });
    expect(items.map(({ price }) => price)).toEqual([2.5, 1.75, 1]);
    expect(items[0].rankNo).toBeUndefined();
  });

  it('reads whole rows for a listener, whichever fields are asked for', async () => {
    expect((await page(orders(), { fields: ['price'] })).items).toEqual((await page(orders())).items);
  });

  it('loads relations by a second query if the caller does', async () => {
    const source = builder().setFindOptions({ relations: { lines: true }, relationLoadStrategy: 'query' });
    expect((await page(source)).items.map(({ lines }) => lines.length)).toEqual([1, 2, 3]);
  });

  it('hides discarded rows unless the query or the builder asks for them', async () => {
    const all = sortedBy((each) => each.rankNo, ORDERS);
    await expectWalks(orders(), { order }, byRank());
    await expectWalks(orders(), { order, includeDiscarded: true }, all);
    await expectWalks(builder(), { order, includeDiscarded: true }, all);
    await expectWalks(builder().withDeleted(), { order }, all);
    expect((await page(orders(), { total: 'exact', includeDiscarded: true })).total).toBe(12);
  });

  it('is left as it was, and its own order gives way', async () => {
    const source = builder().leftJoinAndSelect('o.lines', 'l').where('o.n > :n', { n: 0 }).orderBy('o.price');
    const before = source.getQueryAndParameters();
    const query = {
      order: by('customer.fullName'),
      filter: compare('n', 'number', '<', 12),
      total: 'exact' as const,
    };
    await expectWalks(
      source,
      query,
      sortedBy((each) => each.customer?.fullName),
    );
    await page(source, { includeDiscarded: true });
    expect(source.getQueryAndParameters()).toEqual(before);
  });

  it('in a transaction sees its writes, and leaves it open', async () => {
    const work = database.dataSource.transaction(async (manager) => {
      await manager.delete(Order, { n: 1 });
      const locking = manager.createQueryBuilder(Order, 'o');
      if (kind !== 'sqlite') locking.setLock('pessimistic_write');
      for (const source of [manager.getRepository(Order), locking]) {
        await expectWalks(
          source,
          { order },
          byRank(({ n }) => n !== 1),
        );
        expect((await page(source, { total: 'exact' })).total).toBe(10);
      }
      expect(await manager.count(Order)).toBe(10);
      throw new Error('roll back');
    });
    await expect(work).rejects.toThrow('roll back');
    await expectWalks(orders(), { order }, byRank());
  });

  it('opens a transaction if the builder asks for one', async () => {
    const statements = await database.record(() => page(builder().useTransaction(true)));
    expect(statements.map(({ sql }) => sql.split(' ')[0]).join()).toMatch(/^(START|BEGIN),SELECT,COMMIT$/);
  });

  it('is never read from the result cache', async () => {
    const source = builder().cache('one-id', 60_000);
    const getFromCache = jest.fn();
    const cache = jest.replaceProperty(
      Object.assign(database.dataSource, { queryResultCache: undefined as any }),
      'queryResultCache',
      { getFromCache },
    );
    await expectWalks(source, { order }, byRank()).finally(() => cache.restore());
    expect(getFromCache).not.toHaveBeenCalled();
  });

  it('as a view needs a key', async () => {
    const ranks = database.dataSource.getRepository(OrderRank);
    await expect(page(ranks)).rejects.toThrow(/paginate\(OrderRank\): it has no primary key.*key: /);
    const expected = sortedBy((each) => each.rankNo || undefined, ORDERS);
    await expectWalks(ranks, { order: by('place') }, expected, { key: ['n'] });
  });

  it.each([
    ['take()', (b: any) => b.take(5)],
    ['skip()', (b: any) => b.skip(5)],
    ['limit()', (b: any) => b.limit(5)],
    ['offset()', (b: any) => b.offset(5)],
    ['distinctOn()', (b: any) => b.distinctOn(['o.rankNo'])],
    ['skipping locked rows', (b: any) => b.setLock('pessimistic_write').setOnLocked('skip_locked')],
    ['skipping locked rows', (b: any) => b.setLock('pessimistic_partial_write')],
    ['has no "loadRawResults"', (b: any) => Object.assign(b, { loadRawResults: undefined })],
    ['an optimistic lock', (b: any) => b.setLock('optimistic', 1)],
    ['is not one entity', (b: any) => b.groupBy('o.rankNo')],
    ['does not make an entity', (b: any) => b.select('1', 'one')],
    ['selects from no entity', () => database.dataSource.createQueryBuilder().from('(SELECT 1)', 'x')],
  ])('is refused with the reason: %s', async (reason, spoil) => {
    await expect(page(spoil(builder()))).rejects.toMatchObject({
      name: 'GuardiaSetupError',
      message: expect.stringContaining(reason),
    });
  });

  it.each([
    ['ROW_NUMBER() OVER (ORDER BY o.n)', 'a window function'],
    ['random()', 'changes between pages'],
    ['CURRENT_TIMESTAMP - o.deletedAt', 'changes between pages'],
  ])('refuses to sort by %s', async (sql, reason) => {
    await expect(page(builder(), { order: by('x') }, { fields: { x: { sql } } })).rejects.toThrow(reason);
  });

  it('says so when a field that was promised not to be NULL is', async () => {
    const options = { fields: { x: { sql: 'NULLIF(o.rankNo, 0)', nullable: false } } };
    await expect(page(builder(), { order: by('x'), size: 20 }, options)).rejects.toThrow(
      '"x" is NULL in a row',
    );
  });

  it('keeps its place when one builder serves pages at the same time', async () => {
    const source = builder();
    const first = await page(source, { order });
    const pages = await Promise.all([
      page(source, { order }),
      page(source, { order, position: after(first) }),
    ]);
    expect(pages.flatMap(({ items }) => items.map(({ n }) => n))).toEqual(byRank().slice(0, 6));
  });
});

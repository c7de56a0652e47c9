import fc from 'fast-check';
import { EntitySchema } from 'typeorm';
import type { PagePosition } from '#listing';
import { describeDatabases } from '../../support/databases.js';
import { insertRows, useDatabase } from './support/database.js';
import { after, before, by, page } from './support/walk.js';

const Item = new EntitySchema<any>({
  name: 'item',
  columns: {
    n: { type: 'int', primary: true },
    a: { type: 'int', nullable: true },
    b: { type: 'int' },
    price: { type: 'decimal', nullable: true },
  },
});

describeDatabases('a list that changes', (_kind, create) => {
  const database = useDatabase(create, { entities: [Item] });
  const items = () => database.dataSource.getRepository(Item);
  const labels = ({ items }: any) => items.map(({ n }: any) => n);

  async function fill(rows: object[]) {
    await database.dataSource.query('DELETE FROM item');
    if (rows.length > 0) await insertRows(database.dataSource, 'item', rows as any);
  }
  const fillWith = (...all: number[]) => fill(all.map((n) => ({ n, b: 0 })));

  it('gives, at each step of a walk, the rows that are then past the boundary', async () => {
    const values = fc.record({ a: fc.option(fc.nat(2), { freq: 3 }), b: fc.nat(2) });
    const change = fc.record({
      insert: fc.array(values, { maxLength: 2 }),
      remove: fc.nat(30),
      removeBoundary: fc.boolean(),
    });
    const orders = fc.constantFrom(by('a'), by('-a'), by('b', '-a'), by('-a', 'b'), by('b', 'a'));
    const property = fc.asyncProperty(
      fc.array(values, { minLength: 12, maxLength: 30 }),
      orders,
      fc.integer({ min: 1, max: 11 }),
      fc.boolean(),
      fc.array(change, { minLength: 4, maxLength: 8 }),
      async (initial, order, size, forwards, changes) => {
        let made = 0;
        const label = (row: object): any => ({ ...row, n: (made++ * 37) % 101 });
        const place = (x: any, y: any) =>
          (forwards ? 1 : -1) *
          ([...order, { field: 'n', direction: order.at(-1)!.direction }]
            .map(
              ({ field, direction }) => ((x[field] ?? 9) - (y[field] ?? 9)) * (direction === 'asc' ? 1 : -1),
            )
            .find(Boolean) ?? 0);
        let rows = initial.map(label);
        await fill(rows);
        let position: PagePosition = { kind: forwards ? 'first' : 'last' };
        let edge: any;
        for (let step = 0; ; step++) {
          const ahead = rows.filter((row) => !edge || place(row, edge) > 0).sort(place);
          const current = await page(items(), { order, size, position });
          const flags = [ahead.length > size, ahead.length < rows.length];
          expect(forwards ? labels(current) : labels(current).reverse()).toEqual(
            labels({ items: ahead.slice(0, size) }),
          );
          expect([current.hasNext, current.hasPrevious]).toEqual(forwards ? flags : flags.toReversed());
          if (ahead.length <= size) return;
          edge = ahead[size - 1];
          position = forwards ? after(current) : before(current);
          const next = changes[step];
          if (!next) continue;
          const gone = [rows[next.remove], next.removeBoundary && edge];
          rows = [...rows.filter((row) => !gone.includes(row)), ...next.insert.map(label)];
          await fill(rows);
        }
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 40 });
  });

  it('has no neighbours and a total of 0 when it is empty', async () => {
    await fill([]);
    for (const position of [{ kind: 'first' }, { kind: 'last' }, { kind: 'offset', offset: 5 }] as const) {
      expect(await page(items(), { position, total: 'exact' })).toEqual({
        items: [],
        total: 0,
        hasNext: false,
        hasPrevious: false,
        start: null,
        end: null,
      });
    }
  });

  it('tells on which side of an empty page the rest lies', async () => {
    await fillWith(1, 2, 3);
    const middle = await page(items(), { size: 1, position: { kind: 'offset', offset: 1 } });
    const empty = { items: [], start: null, end: null };
    const read = (position: PagePosition) => page(items(), { position, total: 'exact' });
    await fillWith(2);
    expect(await read(after(middle))).toEqual({ ...empty, total: 1, hasPrevious: true, hasNext: false });
    expect(await read(before(middle))).toEqual({ ...empty, total: 1, hasPrevious: false, hasNext: true });
    await fillWith(3);
    expect(await read(after(middle))).toMatchObject({ items: [{ n: 3 }], total: 1, hasPrevious: false });
    await fillWith();
    expect(await read(after(middle))).toEqual({ ...empty, total: 0, hasPrevious: false, hasNext: false });
  });

  it('does not repeat a boundary row whose value is now spelt otherwise', async () => {
    await fill([1, 2].map((n) => ({ n, b: 0, price: '5' })));
    const order = by('price');
    const first = await page(items(), { order, size: 1 });
    await database.dataSource.query('UPDATE item SET price = 5.00');
    expect(labels(await page(items(), { order, position: after(first) }))).toEqual([2]);
  });

  it('refuses a boundary of another order or shape as an invalid token', async () => {
    await fillWith(1, 2, 3, 4);
    const [stamp, b, n] = (await page(items(), { order: by('b') })).end!;
    const others = await Promise.all(
      [by('a'), by('-b'), by('b', 'a')].map((order) => page(items(), { order })),
    );
    for (const boundary of [
      [],
      [stamp, b],
      [stamp, b, n, n],
      [stamp, null, n],
      [b, n],
      ...others.map(({ end }) => end),
    ]) {
      const position: any = { kind: 'after', boundary };
      await expect(page(items(), { order: by('b'), position })).rejects.toMatchObject({
        status: 400,
        reason: 'PAGE_TOKEN_INVALID',
      });
    }
  });

  it.each([{ size: 0 }, { size: '1; --' }, { position: { kind: 'offset', offset: 1.5 } }])(
    'refuses the hand-made query %j',
    async (query: any) => {
      await expect(page(items(), query)).rejects.toThrow('must be a whole number');
    },
  );
});

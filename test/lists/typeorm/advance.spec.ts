import { EntitySchema } from 'typeorm';
import { iterate } from 'nestjs-guardia/typeorm';
import { createDatabase } from '../../support/databases.js';
import { beforeStatements, insertRows, useDatabase } from './support/database.js';
import { after, by, page } from './support/walk.js';

const Item = new EntitySchema<any>({
  name: 'item',
  columns: { n: { type: 'int', primary: true }, name: { type: 'blob' } },
});

describe('a page that does not advance', () => {
  const database = useDatabase(() => createDatabase('sqlite'), { entities: [Item] });
  const items = () => database.dataSource.createQueryBuilder(Item, 'i').select('i.n');

  beforeAll(() =>
    insertRows(
      database.dataSource,
      'item',
      [1, 2, 3, 4, 5].map((n) => ({ n, name: Buffer.of(0xff, 0x30 + n) })),
    ),
  );

  // Text that is not UTF-8 changes on its way through the driver, so the boundary comes back as a smaller value.
  const options = { fields: { x: { sql: 'CAST(i.name AS TEXT)', nullable: false } }, indexAdvice: false };

  it.each([
    ['repeat rows', 'x'],
    ['end in silence', '-x'],
  ])('is an error where it would %s', async (_name, field) => {
    const query = { order: by(field), size: 2 };
    const position = after(await page(items(), query, options));
    await expect(page(items(), { ...query, position }, options)).rejects.toThrow('does not advance');
    const rows = iterate(items(), query, options)[Symbol.asyncIterator]();
    await rows.next();
    await rows.next();
    await expect(rows.next()).rejects.toThrow('does not advance');
  });

  it("is not reported when the boundary's row comes back between two statements", async () => {
    const { dataSource } = database;
    const position = after(await page(items(), { size: 2 }));
    await dataSource.query('DELETE FROM item WHERE n = 2');
    const { items: found } = await beforeStatements(
      dataSource,
      (sql, run) => sql.includes('LIMIT 1') && run("INSERT INTO item VALUES (2, 'back')"),
      () => page(items(), { position }),
    );
    expect([found, await items().getCount()]).toEqual([[{ n: 3 }, { n: 4 }, { n: 5 }], 5]);
  });
});

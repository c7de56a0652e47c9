import { ChildEntity, Column, Entity, EntitySchema, PrimaryColumn, TableInheritance } from 'typeorm';
import { iterate } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../../support/databases.js';
import { insertRows, useDatabase } from './support/database.js';
import { by, expectWalks, page } from './support/walk.js';

@Entity('payments')
@TableInheritance({ column: { type: 'varchar', name: 'method' } })
class Payment {
  @PrimaryColumn('int') n!: number;
}

@ChildEntity('card')
class CardPayment extends Payment {
  @Column('int') fee!: number;
}

describeDatabases('ties', (kind, create) => {
  const time = { type: kind === 'postgres' ? 'timestamptz' : 'datetime', precision: 6 };
  const bytes = {
    postgres: { type: 'bytea' },
    mysql: { type: 'binary', length: 2 },
    sqlite: { type: 'blob' },
  }[kind];
  // Each key's values rise with the label.
  const keys: Record<string, Record<string, [object, (n: number) => unknown]>> = {
    uuid: { id: [{ type: 'uuid' }, (n) => `0193a0b0-0000-7000-8000-00000000000${n}`] },
    bigint: { id: [{ type: 'bigint' }, (n) => String(2n ** 60n + BigInt(n))] },
    text: { id: [{ type: 'varchar' }, (n) => `é_${n}`] },
    bytes: { id: [bytes, (n) => Buffer.of(0xff, n)] },
    composite: { a: [{ type: 'varchar' }, (n) => `k${n >> 2}`], b: [{ type: 'int' }, (n) => n % 4] },
    microseconds: { a: [{ type: 'int' }, () => 1], at: [time, (n) => `2026-01-01 00:00:00.00000${n}`] },
  };
  const schemas = Object.entries(keys).map(([name, key]) => {
    const columns = Object.entries(key).map(([column, [options]]) => [column, { ...options, primary: true }]);
    const others = { n: { type: 'int' }, tie: { type: 'int' } };
    return new EntitySchema<any>({
      name: `by_${name}`,
      columns: { ...Object.fromEntries(columns), ...others },
    });
  });
  const database = useDatabase(create, { entities: [...schemas, Payment, CardPayment] });

  it.each(Object.keys(keys))('are broken by a key of %s', async (name) => {
    const rows = [5, 2, 7, 0, 3, 6, 1, 4].map((n) => ({
      ...Object.fromEntries(Object.entries(keys[name]!).map(([column, [, value]]) => [column, value(n)])),
      n,
      tie: n % 2,
    }));
    await insertRows(database.dataSource, `by_${name}`, rows);
    const repository = database.dataSource.getRepository(`by_${name}`);
    const spanning = repository.createQueryBuilder('r').innerJoin(`by_${name}`, 'twin', 'twin.tie = r.tie');
    for (const source of [repository, spanning]) {
      await expectWalks(source, { order: by('tie') }, [0, 2, 4, 6, 1, 3, 5, 7]);
      await expectWalks(source, { order: by('-tie') }, [7, 5, 3, 1, 6, 4, 2, 0]);
      expect((await page(source, { total: 'exact' })).total).toBe(8);
    }
  });

  it('are broken within one kind of a shared table', async () => {
    const rows = [1, 2, 3, 4, 5].map((n) => ({
      n,
      method: n % 2 ? 'card' : 'Payment',
      fee: n % 2 ? 7 : null,
    }));
    await insertRows(database.dataSource, 'payments', rows);
    await expectWalks(
      database.dataSource.getRepository(CardPayment),
      { order: by('fee'), size: 1 },
      [1, 3, 5],
    );
    const { items } = await page(database.dataSource.getRepository(Payment));
    expect(items.map((item) => item.constructor)).toEqual([CardPayment, Payment, CardPayment]);
  });

  it('are never left by a key that is not unique, or by a to-one join that is not', async () => {
    const repository = database.dataSource.getRepository('by_uuid');
    const refusal = 'two rows have the same key';
    await expect(page(repository, { size: 1 }, { key: ['tie'] })).rejects.toThrow(`${refusal} (tie)`);
    const rows = iterate(repository, { size: 1 }, { key: ['tie'], indexAdvice: false });
    await expect(rows[Symbol.asyncIterator]().next()).rejects.toThrow(refusal);
    const joined = repository.createQueryBuilder('r').innerJoin('by_uuid', 'twin', 'twin.tie = r.tie');
    await expect(page(joined, {}, { toOneJoins: ['twin'] })).rejects.toThrow(`${refusal} (id)`);
  });
});

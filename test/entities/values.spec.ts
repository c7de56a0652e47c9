import { GuardiaEntity, GuardiaRepository } from 'nestjs-guardia/typeorm';
import { Column, Entity } from 'typeorm';
import { useDatabase } from '../lists/typeorm/support/database.js';
import { describeDatabases } from '../support/databases.js';

@Entity('loans')
class Loan extends GuardiaEntity {
  readonly entity_type = 'LOAN';

  @Column({ type: Date, nullable: true }) dueAt!: Date | null;
  @Column({ type: 'date', nullable: true }) day!: string | null;
  @Column({ type: Number, default: 0, name: 'months_left' }) months!: number;
  @Column({ type: 'bigint', default: 0 }) amount!: string;
  @Column({ type: 'decimal', precision: 5, scale: 2, default: 0 }) rate!: string;
  @Column({ type: String, length: 4, default: '' }) code!: string;
}

describeDatabases('the values of a write', (kind, create) => {
  const database = useDatabase(create, { entities: [Loan] });
  const loans = () =>
    new GuardiaRepository<any>(database.dataSource.getRepository(Loan), { history: false }).forTenant('acme');
  const pastLimits = [
    ['months', 99999999999],
    ['rate', '1000.00'],
    ['code', 'abcde'],
  ];

  it.each([
    ['dueAt', '2026-W01'],
    ['dueAt', '2026-032'],
    ['dueAt', '2026-02-30T00:00:00Z'],
    ['dueAt', new Date(NaN)],
    ['day', '2026-W01'],
    ['months', 1.5],
    ['months', 1e21],
    ['amount', '9223372036854775808'],
    ...(kind === 'sqlite' ? [] : pastLimits),
  ] as [string, unknown][])('refuses %s = %p, names it and changes nothing', async (field, value) => {
    const loan = await loans().create({ dueAt: '2026-01-01T00:00:00Z' });
    const count = await loans().query().getCount();
    const refusal = { status: 400, reason: 'INVALID_PARAMETER_FORMAT', faults: [{ field }] };
    await expect(loans().update(loan.entity_id, { [field]: value })).rejects.toMatchObject(refusal);
    await expect(loans().create({ [field]: value })).rejects.toMatchObject(refusal);
    expect(await loans().get(loan.entity_id)).toEqual(loan);
    expect(await loans().query().getCount()).toBe(count);
  });

  if (kind !== 'sqlite') {
    it('names the text that is too long among several values', async () => {
      const created = loans().create({ months: 1, code: 'abcde', rate: '1' });
      await expect(created).rejects.toMatchObject({ status: 400, faults: [{ field: 'code' }] });
    });
  }

  it('stores the values at the edge', async () => {
    const values = { day: '2028-02-29', months: -2147483648, code: '💸💸💸💸' };
    const loan = await loans().create({ ...values, dueAt: '2026-01-31T23:00:00-03:00' });
    expect(loan).toMatchObject({ ...values, dueAt: new Date('2026-02-01T02:00:00Z') });
  });

  it('compares numbers by value', async () => {
    const { entity_id } = await loans().create({ rate: '1.50', amount: '10' });
    expect((await loans().update(entity_id, { rate: '1.5', amount: 10 })).version).toBe(1);
    expect((await loans().update(entity_id, { rate: '1.05' })).version).toBe(2);
    expect((await loans().update(entity_id, { amount: '100' })).version).toBe(3);
  });
});

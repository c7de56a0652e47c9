import { GuardiaRepository, runInTransaction } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../support/databases.js';
import { Account, accountsOf, Card, failsWith, useDatabase } from './fixtures.js';

const times = <T>(count: number, work: (index: number) => Promise<T>) =>
  Array.from({ length: count }, (_, index) => work(index));

async function outcomes(works: Promise<unknown>[]) {
  const tally: Record<string, number> = {};
  for (const result of await Promise.allSettled(works)) {
    const outcome = result.status === 'fulfilled' ? 'ok' : (result.reason.reason ?? result.reason.message);
    tally[outcome] = (tally[outcome] ?? 0) + 1;
  }
  return tally;
}

describeDatabases('racing writes', (kind, create) => {
  const db = useDatabase(create);
  let accounts: GuardiaRepository<Account>;
  let account: Account;
  beforeEach(async () => {
    accounts = accountsOf(db.dataSource).forTenant('acme');
    account = await accounts.create({ name: 'Main', external_entity_id: 'main' });
  });

  it('is in a plain transaction only where that has the one connection, as any repository is', async () => {
    const refused = () =>
      accounts.update('main', { note: 'changed' }).then(() => Promise.reject(new Error('refused')));
    await expect(db.dataSource.transaction(refused)).rejects.toThrow('refused');
    expect((await accounts.get('main')).version).toBe(kind === 'sqlite' ? 1 : 2);
  });

  it('lets one of 50 updates of one version win', async () => {
    const updates = times(50, (index) => accounts.update('main', { note: `n${index}` }, { ifMatch: [1] }));
    expect(await outcomes(updates)).toEqual({ ok: 1, VERSION_MISMATCH: 49 });
    expect(await accounts.get('main')).toEqual(await Promise.any(updates));
    expect(await accounts.history('main')).toHaveLength(1);
  });

  it('applies each of 30 updates without If-Match to the result of the one before', async () => {
    const results = await Promise.all(
      times(30, (index) => accounts.update('main', { metadata: { [`k${index}`]: 'x' } })),
    );
    for (const { version, metadata } of results) expect(Object.keys(metadata)).toHaveLength(version - 1);
    expect(new Set(results.map(({ version }) => version)).size).toBe(30);
  });

  it('gives a function the latest entity, also where relations are joined', async () => {
    const cards = new GuardiaRepository(db.dataSource.getRepository(Card)).forTenant('acme');
    const { entity_id } = await cards.create({ account, number: '1' });
    await Promise.all(times(20, () => cards.update(entity_id, ({ uses }) => ({ uses: uses + 1 }))));
    expect(await cards.get(entity_id)).toMatchObject({ uses: 20, version: 21 });
  });

  it("loses nothing beside the app's own UPDATE of another column", async () => {
    const deposit = () =>
      runInTransaction(db.dataSource, (manager) =>
        manager.update(Account, account.entity_id, { balance: () => 'balance + 1' }),
      );
    await Promise.all([
      ...times(15, (index) => accounts.update('main', { note: `n${index}` })),
      ...times(15, deposit),
    ]);
    expect(await accounts.get('main')).toMatchObject({ balance: 15, version: 31 });
  });

  it('discards once', async () => {
    expect(await outcomes(times(10, () => accounts.discard('main')))).toEqual({
      ok: 1,
      ACCOUNT_NOT_FOUND: 9,
    });
  });

  it('gives one external id to one of 20 creates', async () => {
    const creates = times(20, (index) =>
      accounts.create({ name: `n${index}`, external_entity_id: 'wanted' }),
    );
    expect(await outcomes(creates)).toEqual({ ok: 1, EXTERNAL_ENTITY_ID_ALREADY_IN_USE: 19 });
  });

  it('joins the ambient transaction, reads its writes, and is rolled back with it', async () => {
    const work = runInTransaction(db.dataSource, async () => {
      await accounts.create({ name: 'Second', external_entity_id: 'second' });
      await accounts.update('main', { note: 'new' });
      expect(await accounts.history('main')).toHaveLength(1);
      expect(await accounts.query().getCount()).toBe(2);
      throw new Error('undo');
    });
    await expect(work).rejects.toThrow('undo');
    await failsWith(accounts.get('second'), 404, 'ACCOUNT_NOT_FOUND');
    expect(await accounts.get('main')).toEqual(account);
    expect(await accounts.history('main')).toEqual([]);
  });
});

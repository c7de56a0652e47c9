import { EntityHistory, GuardiaRepository } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../support/databases.js';
import { Account, accountsOf, useDatabase } from './fixtures.js';

const DAY_MS = 24 * 60 * 60 * 1000;

describeDatabases('history', (_kind, create) => {
  const db = useDatabase(create);
  let accounts: GuardiaRepository<Account>;
  let created: Account;
  beforeEach(async () => {
    accounts = accountsOf(db.dataSource).forTenant('acme');
    created = await accounts.create({ name: 'Main 💸', external_entity_id: 'main', pin: 'secret-pin' });
  });
  const versions = async () => (await accounts.history('main')).map((each) => each.version);
  const store = (snapshot: string) =>
    db.dataSource.manager.insert(EntityHistory, {
      entity_id: created.entity_id,
      version: 1,
      replaced_at_ms: String(Date.now()),
      snapshot,
    });

  it('lists the last 10 earlier versions, newest first, without the current one', async () => {
    expect(await versions()).toEqual([]);
    for (let step = 1; step <= 12; step++) await accounts.update('main', { note: `step ${step}` });
    expect(await versions()).toEqual([12, 11, 10, 9, 8, 7, 6, 5, 4, 3]);
    expect((await accounts.history('main'))[0]).toMatchObject({ note: 'step 11' });
  });

  it('gives a version as it was on the wire, and outlives a discard', async () => {
    await accounts.discard('main');
    const { pin, ...shown } = JSON.parse(JSON.stringify(created));
    expect(await accounts.history(created.entity_id)).toEqual([shown]);
  });

  it('leaves out versions that were replaced more than 365 days ago', async () => {
    for (const note of ['a', 'b']) await accounts.update('main', { note });
    for (const [version, days] of [
      [1, 365.01],
      [2, 364.99],
    ] as const) {
      await db.dataSource.manager.update(
        EntityHistory,
        { version },
        { replaced_at_ms: (Date.now() - days * DAY_MS).toFixed() },
      );
    }
    expect(await versions()).toEqual([2]);
  });

  it('stores neither an excluded field nor the tenant', async () => {
    await accounts.update('main', { pin: 'other-pin' });
    const [row] = await db.dataSource.manager.find(EntityHistory);
    expect(row!.snapshot).toContain('Main');
    expect(row!.snapshot).not.toMatch(/pin|tenant|acme/);
  });

  it('opens a frozen sample of format 1, and hides a field that was excluded since', async () => {
    await store(
      '{"format":1,"entity":{"entity_type":"ACCOUNT","created_at":"2026-01-31T08:30:00.000Z","version":1,"name":"Caf\\u00e9","pin":"1234"}}',
    );
    expect(await accounts.history('main')).toEqual([
      { entity_type: 'ACCOUNT', created_at: '2026-01-31T08:30:00.000Z', version: 1, name: 'Café' },
    ]);
  });

  it('does not guess at a later format', async () => {
    await store('{"format":2,"entity":{}}');
    await expect(accounts.history('main')).rejects.toThrow('has the format 2');
  });

  it('undoes the update when its history cannot be written', async () => {
    await db.dataSource.query('ALTER TABLE guardia_entity_history RENAME TO moved');
    try {
      await expect(accounts.update('main', { note: 'new' })).rejects.toThrow('guardia_entity_history');
    } finally {
      await db.dataSource.query('ALTER TABLE moved RENAME TO guardia_entity_history');
    }
    expect(await accounts.get('main')).toEqual(created);
  });

  it('can be turned off', async () => {
    const plain = new GuardiaRepository(db.dataSource.getRepository(Account), { history: false }).forTenant(
      'acme',
    );
    expect(await plain.update('main', { note: 'new' })).toMatchObject({ version: 2 });
    expect(await plain.history('main')).toEqual([]);
    expect(await db.dataSource.manager.count(EntityHistory)).toBe(0);
  });
});

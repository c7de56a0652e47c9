import { GuardiaRepository } from 'nestjs-guardia/typeorm';
import { describeDatabases } from '../support/databases.js';
import { UUID_V7 } from '../support/expect-error.js';
import { Account, accountsOf, Card, failsWith, useDatabase } from './fixtures.js';

describeDatabases('GuardiaRepository', (_kind, create) => {
  const db = useDatabase(create);
  let accounts: GuardiaRepository<Account>;
  beforeAll(() => {
    accounts = accountsOf(db.dataSource).forTenant('acme');
  });

  describe('create', () => {
    it('fills in the standard fields and the defaults, as a later read gives them', async () => {
      const before = Date.now();
      const account = await accounts.create({ name: 'Main' });
      expect({ ...account }).toEqual({
        entity_id: expect.stringMatching(UUID_V7),
        entity_type: 'ACCOUNT',
        external_entity_id: null,
        created_at: account.updated_at,
        updated_at: account.created_at,
        discarded_at: null,
        version: 1,
        metadata: {},
        name: 'Main',
        note: null,
        iban: null,
        balance: 0,
        pin: null,
      });
      expect(account.created_at.getTime()).toBeGreaterThanOrEqual(before);
      expect(account.created_at.getTime()).toBeLessThanOrEqual(Date.now());
      expect(await accounts.get(account.entity_id)).toEqual(account);
    });

    it('keeps any text in metadata and external ids', async () => {
      const metadata = JSON.parse(
        '{"__proto__":"a","constructor":"b","":"","a.b \\"c\\"":"💸 \\\\ \' :id ?"}',
      );
      const external_entity_id = '💸'.repeat(36);
      await accounts.create({ name: 'Main', metadata, external_entity_id });
      const account = await accounts.get(external_entity_id);
      expect(Object.entries(account.metadata).sort()).toEqual(Object.entries(metadata).sort());
    });

    it.each([
      [{ external_entity_id: 'x'.repeat(37) }, 'INVALID_EXTERNAL_ENTITY_ID_FORMAT'],
      [{ external_entity_id: '' }, 'INVALID_EXTERNAL_ENTITY_ID_FORMAT'],
      [{ metadata: { a: 1 } }, 'INVALID_METADATA_FORMAT'],
      [{ metadata: { a: '\0' } }, 'INVALID_METADATA_FORMAT'],
      [{ name: null }, 'INVALID_PARAMETER_FORMAT'],
    ])('refuses %j', async (values, reason) => {
      await failsWith(accounts.create({ name: 'Main', ...values } as any), 400, reason);
      expect(await accounts.query().getCount()).toBe(0);
    });

    it.each(['version', 'tenant', 'entity_id', 'entity_type', 'nmae'])('does not write or ignore %s', (key) =>
      expect(accounts.create({ name: 'Main', [key]: '1' })).rejects.toThrow(`Account.${key} is not a column`),
    );
  });

  describe('ids', () => {
    it('finds an entity_id in upper case and without dashes', async () => {
      const { entity_id } = await accounts.create({ name: 'Main' });
      for (const id of [entity_id.toUpperCase(), entity_id.replaceAll('-', '')]) {
        expect(await accounts.get(id)).toMatchObject({ entity_id });
      }
    });

    it('tries the entity_id before the external id, which may be a UUID too', async () => {
      const first = await accounts.create({ name: 'First' });
      const foreign = 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11';
      await accounts.create({ name: 'Second', external_entity_id: first.entity_id });
      await accounts.create({ name: 'Third', external_entity_id: foreign });
      expect((await accounts.get(first.entity_id)).name).toBe('First');
      expect((await accounts.get(foreign)).name).toBe('Third');
    });

    it('tells external ids apart by case, accents and trailing spaces', async () => {
      const ids = ['cafe', 'CAFE', 'café', 'cafe '];
      for (const [index, id] of ids.entries())
        await accounts.create({ name: `n${index}`, external_entity_id: id });
      for (const [index, id] of ids.entries()) expect((await accounts.get(id)).name).toBe(`n${index}`);
    });

    it.each(['', 'nope', "' OR 1=1 --", '\0', '\ud800', 'x'.repeat(5000), '0'.repeat(32)])(
      'answers 404 to the unknown id number %#',
      async (id) => {
        await accounts.create({ name: 'Main', external_entity_id: 'main' });
        expect(await accounts.find(id)).toBeNull();
        await failsWith(accounts.get(id), 404, 'ACCOUNT_NOT_FOUND');
      },
    );

    it('has a 404 of its own', () =>
      expect(
        new GuardiaRepository(db.dataSource.getRepository(Card)).forTenant('acme').get('x'),
      ).rejects.toMatchObject({
        reason: 'ENTITY_NOT_FOUND',
        message: 'No CARD has the id "x".',
      }));
  });

  describe('tenants', () => {
    it.each(['other', 'ACME', 'acme ', undefined])('hides an entity from the tenant %j', async (tenant) => {
      const { entity_id } = await accounts.create({ name: 'Main', external_entity_id: 'main' });
      const other = accounts.forTenant(tenant);
      for (const id of [entity_id, 'main']) {
        await failsWith(other.get(id), 404, 'ACCOUNT_NOT_FOUND');
        await failsWith(other.update(id, { note: 'x' }), 404, 'ACCOUNT_NOT_FOUND');
        await failsWith(other.discard(id), 404, 'ACCOUNT_NOT_FOUND');
        await failsWith(other.history(id), 404, 'ACCOUNT_NOT_FOUND');
      }
      expect(await other.query().getMany()).toEqual([]);
      expect(await other.create({ name: 'Main', external_entity_id: 'main' })).toMatchObject({ version: 1 });
    });

    it('keeps a query within the tenant, whatever is added to it', async () => {
      await accounts.create({ name: 'Mine' });
      await accounts.forTenant('other').create({ name: 'Theirs' });
      const query = () => accounts.query('a').where('a.name = :a', { a: 'Theirs' }).orWhere('a.version = 1');
      expect(await query().getManyAndCount()).toMatchObject([[{ name: 'Mine' }], 1]);
      expect(
        await query().leftJoin(Card, 'card', 'card.account = a.entity_id').take(5).getMany(),
      ).toHaveLength(1);
    });

    it('refuses a tenant that its column would cut short', async () => {
      await accounts.forTenant('t'.repeat(128)).create({ name: 'Main' });
      await expect(accounts.forTenant('t'.repeat(129)).create({ name: 'Other' })).rejects.toThrow(
        'at most 128',
      );
    });

    it('does not guess the tenant outside a request', () =>
      expect(accountsOf(db.dataSource).create({ name: 'Main' })).rejects.toThrow(
        'Call forTenant(tenant) first',
      ));
  });

  describe('unique values', () => {
    it.each(['acme', undefined])(
      'keeps an external id taken in the tenant %j, even after a discard',
      async (tenant) => {
        const scoped = accounts.forTenant(tenant);
        await scoped.create({ name: 'First', external_entity_id: 'main' });
        const { entity_id } = await scoped.create({ name: 'Second' });
        await scoped.discard('main');
        const reason = 'EXTERNAL_ENTITY_ID_ALREADY_IN_USE';
        await failsWith(scoped.create({ name: 'Third', external_entity_id: 'main' }), 409, reason);
        await failsWith(scoped.update(entity_id, { external_entity_id: 'main' }), 409, reason);
        expect(await scoped.get(entity_id)).toMatchObject({ version: 1, external_entity_id: null });
        expect(await scoped.history(entity_id)).toEqual([]);
      },
    );

    it.each(['Main', "x' for key 'accounts_iban", '(external_entity_id)=(x)'])(
      "gives the app's error for the name %s",
      async (name) => {
        await accounts.create({ name });
        await failsWith(accounts.create({ name }), 409, 'ACCOUNT_NAME_ALREADY_IN_USE');
      },
    );

    it('gives a general 409 for a constraint without an error, and finds one by its name', async () => {
      await accounts.create({ name: 'First', iban: 'BR15' });
      await expect(accounts.create({ name: 'Second', iban: 'BR15' })).rejects.toMatchObject({
        reason: 'VALUE_ALREADY_IN_USE',
        faults: [{ field: 'iban' }],
      });
      const conflicts = { accounts_iban: () => new Error('by name') };
      const named = new GuardiaRepository(db.dataSource.getRepository(Account), { conflicts }).forTenant(
        'acme',
      );
      await expect(named.create({ name: 'Second', iban: 'BR15' })).rejects.toThrow('by name');
    });

    it('leaves other failures as they are', () =>
      expect(accounts.create({})).rejects.toMatchObject({ driverError: expect.anything() }));
  });

  describe('update', () => {
    let created: Account;
    beforeEach(async () => {
      created = await accounts.create({
        name: 'Main',
        note: 'old',
        external_entity_id: 'main',
        metadata: { a: '1', b: '2' },
      });
    });

    it('changes what is given, raises the version and keeps the rest', async () => {
      await new Promise((resolve) => setTimeout(resolve, 3));
      const updated = await accounts.update('main', { name: undefined, note: null }, { ifMatch: [7, 1] });
      expect(updated).toEqual({ ...created, note: null, version: 2, updated_at: updated.updated_at });
      expect(updated.updated_at.getTime()).toBeGreaterThan(created.updated_at.getTime());
    });

    it('makes no version when nothing differs', async () => {
      for (const changes of [{}, { name: 'Main', metadata: { a: '1', gone: null } }]) {
        expect(await accounts.update('main', changes)).toEqual(created);
      }
      expect(await accounts.history('main')).toEqual([]);
    });

    it('refuses a stale version, even when nothing differs', async () => {
      for (const ifMatch of [[2], []]) {
        await failsWith(accounts.update('main', { note: 'new' }, { ifMatch }), 412, 'VERSION_MISMATCH');
        await failsWith(accounts.update('main', {}, { ifMatch }), 412, 'VERSION_MISMATCH');
        await failsWith(accounts.discard('main', { ifMatch }), 412, 'VERSION_MISMATCH');
      }
      expect(await accounts.get('main')).toEqual(created);
    });

    it('sets only the changed columns, with the version check in the same statement', async () => {
      const logQuery = jest.spyOn(db.dataSource.logger, 'logQuery');
      await accounts.update('main', { name: 'Main', note: 'new' });
      const updates = logQuery.mock.calls
        .map(([sql]) => sql.replace(/["`]/g, ''))
        .filter((sql) => sql.startsWith('UPDATE'));
      logQuery.mockRestore();
      expect(updates).toHaveLength(1);
      const [set, where] = updates[0]!.split('WHERE').map((part) => part.match(/\w+(?= =)/g));
      expect(set).toEqual(['note', 'updated_at', 'version']);
      expect(where).toEqual(['entity_id', 'version']);
    });

    it('merges metadata, and clears it with null', async () => {
      expect((await accounts.update('main', { metadata: { a: null, c: '3' } })).metadata).toEqual({
        b: '2',
        c: '3',
      });
      expect((await accounts.update('main', { metadata: null })).metadata).toEqual({});
    });

    it('holds the merged metadata to 10 KB', async () => {
      const room = 10_240 - '{"a":"1","b":"2","c":""}'.length;
      const full = await accounts.update('main', { metadata: { c: 'é'.repeat(room / 2) } });
      await failsWith(accounts.update('main', { metadata: { a: '12' } }), 400, 'INVALID_METADATA_LENGTH');
      expect(await accounts.get('main')).toEqual(full);
    });

    it('never moves updated_at back behind a clock that ran ahead', async () => {
      const updated_at = new Date(Date.now() + 60_000);
      await db.dataSource.manager.update(Account, created.entity_id, { updated_at });
      expect((await accounts.update('main', { note: 'new' })).updated_at).toEqual(updated_at);
    });

    it('works with relations, and refuses a column that cannot be updated', async () => {
      const cards = new GuardiaRepository(db.dataSource.getRepository(Card)).forTenant('acme');
      const other = await accounts.create({ name: 'Other' });
      const { entity_id, account } = await cards.create({ account: created, number: '1' });
      expect(account).toEqual(created);
      expect(await cards.update(entity_id, { account: created, number: '1' })).toMatchObject({ version: 1 });
      expect(await cards.update(entity_id, { account: other })).toMatchObject({ version: 2, account: other });
      await expect(cards.update(entity_id, { number: '2' })).rejects.toThrow('Card.number cannot be updated');
    });
  });

  describe('restore', () => {
    let discarded: Account;
    beforeEach(async () => {
      await accounts.create({ name: 'Main', external_entity_id: 'main' });
      discarded = await accounts.discard('main');
    });

    it('shows the entity again as a new version, with the discarded one in its history', async () => {
      const restored = await accounts.restore('main', { ifMatch: [2] });
      expect({ ...restored }).toEqual({
        ...discarded,
        version: 3,
        discarded_at: null,
        updated_at: expect.any(Date),
      });
      expect(await accounts.query().getMany()).toEqual([restored]);
      expect(await accounts.history('main')).toMatchObject([
        { version: 2, discarded_at: discarded.discarded_at!.toISOString() },
        { version: 1, discarded_at: null },
      ]);
    });

    it('makes one version, however many calls race or follow', async () => {
      const results = await Promise.all(Array.from({ length: 10 }, () => accounts.restore('main')));
      results.push(await accounts.restore(discarded.entity_id));
      expect(results).toEqual(Array(11).fill(await accounts.get('main')));
      expect(results[0]!.version).toBe(3);
    });

    it("refuses a stale version, an unknown id and another tenant's", async () => {
      await failsWith(accounts.restore('main', { ifMatch: [1] }), 412, 'VERSION_MISMATCH');
      await failsWith(accounts.restore('other'), 404, 'ACCOUNT_NOT_FOUND');
      await failsWith(accounts.forTenant('other').restore('main'), 404, 'ACCOUNT_NOT_FOUND');
      expect(await accounts.find('main')).toBeNull();
    });
  });

  describe('discard', () => {
    it('keeps the row, hides it, and sets updated_at to discarded_at', async () => {
      await accounts.create({ name: 'Main', external_entity_id: 'main' });
      const discarded = await accounts.discard('main', { ifMatch: [1] });
      expect(discarded).toMatchObject({ version: 2, discarded_at: discarded.updated_at });
      expect(await accounts.get('main', { includeDiscarded: true })).toEqual(discarded);
      expect(await accounts.query().getMany()).toEqual([]);
      for (const work of [
        () => accounts.get('main'),
        () => accounts.update('main', {}),
        () => accounts.discard('main'),
      ]) {
        await failsWith(work(), 404, 'ACCOUNT_NOT_FOUND');
      }
    });
  });
});

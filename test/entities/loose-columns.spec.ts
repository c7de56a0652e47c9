import { describeDatabases, type DatabaseKind } from '../support/databases.js';
import { page } from '../lists/typeorm/support/walk.js';
import { accountsOf, failsWith, useDatabase } from './fixtures.js';

/** What a hand-written migration may make of `tenant` and `external_entity_id`. */
const TYPES: Record<DatabaseKind, string[]> = {
  postgres: ['citext', 'text COLLATE loose', 'char(40)'],
  mysql: [
    'varchar(128)',
    'varchar(128) COLLATE utf8mb4_general_ci',
    'varchar(128) COLLATE utf8mb4_bin',
    'varchar(128) CHARACTER SET latin1',
    'char(40)',
  ],
  sqlite: ['varchar(128) COLLATE NOCASE', 'varchar(128) COLLATE RTRIM'],
};

const NEAR_MISSES = ['CAFÉ', 'Café', 'cafe', 'café ', 'cafe\u0301'];

describeDatabases('a table that compares text loosely', (kind, create) => {
  const db = useDatabase(create);
  const accounts = (tenant: string) => accountsOf(db.dataSource).forTenant(tenant);

  async function changeColumns(type: string) {
    const run = (sql: string) => db.dataSource.query(sql);
    if (kind === 'postgres') {
      await run(`CREATE EXTENSION IF NOT EXISTS citext;
        CREATE COLLATION IF NOT EXISTS loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
        ALTER TABLE accounts ALTER tenant TYPE ${type}, ALTER external_entity_id TYPE ${type}`);
    } else if (kind === 'mysql') {
      await run(`ALTER TABLE accounts MODIFY tenant ${type} NOT NULL, MODIFY external_entity_id ${type}`);
    } else {
      const [{ sql }] = await run("SELECT sql FROM sqlite_master WHERE name = 'accounts'");
      await run('DROP TABLE accounts');
      await run(sql.replace(/("tenant"|"external_entity_id") varchar\(\d+\)( COLLATE \w+)?/g, `$1 ${type}`));
    }
  }

  it.each(TYPES[kind])('keeps tenants and external ids apart as %s', async (type) => {
    await changeColumns(type);
    const own = accounts('café');
    const { entity_id } = await own.create({ name: 'Main', external_entity_id: 'café' });
    // With one row, MySQL would read the table as a constant.
    for (const n of [1, 2, 3, 4, 5]) await accounts(`other${n}`).create({ name: 'Main' });

    expect(await own.find('café')).toMatchObject({ entity_id });
    expect((await page(own.query())).items).toMatchObject([{ entity_id }]);
    for (const text of NEAR_MISSES) {
      // Latin-1 has no combining accent, and MySQL refuses to compare with one.
      if (type.includes('latin1') && text.includes('\u0301')) continue;
      const other = accounts(text);
      const found = [
        await own.find(text),
        await other.find(entity_id),
        await other.find('café'),
        await other.query().getCount(),
        await other.query().where('1 = 1').getCount(),
        (await page(other.query())).items,
      ];
      expect({ text, found }).toEqual({ text, found: [null, null, null, 0, 0, []] });
      await failsWith(other.update(entity_id, { name: 'Mine' }), 404, 'ACCOUNT_NOT_FOUND');
      await failsWith(other.discard(entity_id), 404, 'ACCOUNT_NOT_FOUND');
    }
  });

  if (kind === 'postgres') {
    it("is estimated by the tenant's share of the rows", async () => {
      await changeColumns('varchar(128)');
      await db.dataSource.query(`
        INSERT INTO accounts (entity_id, tenant, name, created_at, updated_at, version, metadata)
        SELECT gen_random_uuid(), n % 4, n, now(), now(), 1, '{}' FROM generate_series(1, 8000) n;
        ANALYZE accounts`);
      const { total } = await page(accounts('1').query(), { total: 'estimate' });
      expect(Math.abs(total! - 2000)).toBeLessThan(100);
    });
  }
});

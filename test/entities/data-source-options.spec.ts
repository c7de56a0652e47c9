import {
  CreateEntityHistory,
  CreateGuardiaRecords,
  EntityHistory,
  GuardiaRepository,
  guardiaRecordEntity,
  TypeOrmStore,
} from 'nestjs-guardia/typeorm';
import { DataSource, DefaultNamingStrategy } from 'typeorm';
import { describeDatabases } from '../support/databases.js';
import { Account, AccountErrors } from './fixtures.js';

/** Renames every table and column, also those that have a name of their own. */
class Renaming extends DefaultNamingStrategy {
  override tableName(target: string, given?: string) {
    return `T_${super.tableName(target, given)}`;
  }

  override columnName(property: string, given: string | undefined) {
    return `C_${given ?? property}`;
  }
}

describeDatabases("the data source's options", (_kind, createDatabase) => {
  let close: () => Promise<unknown>;
  afterEach(() => close());

  async function open(options: (type: any) => object) {
    const database = await createDatabase();
    const all = {
      ...database.options,
      entities: [Account, EntityHistory],
      ...options(database.options.type),
    };
    const dataSource = await new DataSource(all as any).initialize();
    close = () => dataSource.destroy().then(database.drop);
    return dataSource;
  }

  async function expectRepositoryToWork(dataSource: DataSource) {
    const conflicts = { name: () => AccountErrors.ACCOUNT_NOT_FOUND({ id: 'by name' }) };
    const accounts = new GuardiaRepository(dataSource.getRepository(Account), { conflicts }).forTenant('one');
    expect(await accounts.find('main')).toBeNull();
    await accounts.create({ name: 'one', external_entity_id: 'main' });
    for (const name of ['two', 'one']) {
      await accounts.history('main');
      await accounts.update('main', { name });
    }
    expect(await accounts.get('main')).toMatchObject({ name: 'one', version: 3 });
    expect((await accounts.history('main')).map(({ version }) => version)).toEqual([2, 1]);
    await expect(accounts.create({ name: 'one' })).rejects.toThrow('by name');
    await expect(accounts.create({ name: 'x', external_entity_id: 'main' })).rejects.toMatchObject({
      reason: 'EXTERNAL_ENTITY_ID_ALREADY_IN_USE',
    });
    await accounts.discard('main');
    expect(await accounts.query().getCount()).toBe(0);
  }

  async function expectStoreToWork(dataSource: DataSource) {
    const [store, record] = [new TypeOrmStore(dataSource), { revision: 'b', value: 'second' }];
    await store.start();
    expect(await store.read('key')).toBeUndefined();
    await store.insert('key', { revision: 'a', value: 'first' }, 60_000);
    await store.replace('key', 'a', record, 60_000);
    expect(await store.read('key').finally(() => store.stop())).toEqual(record);
  }

  it('reads past a query cache that is always on', async () => {
    const cache = { alwaysEnabled: true, duration: 60_000 };
    const dataSource = await open(() => ({ cache, synchronize: true, migrations: [CreateGuardiaRecords] }));
    await dataSource.runMigrations();
    await expectRepositoryToWork(dataSource);
    await expectStoreToWork(dataSource);
  });

  it('works under a naming strategy, with tables from the migrations', async () => {
    const migrations = [CreateGuardiaRecords, CreateEntityHistory];
    const dataSource = await open(() => ({ namingStrategy: new Renaming(), synchronize: true, migrations }));
    await dataSource.query(`DROP TABLE ${dataSource.driver.escape('T_guardia_entity_history')}`);
    await dataSource.runMigrations();
    await expectRepositoryToWork(dataSource);
    await expectStoreToWork(dataSource);
  });

  it("works under a naming strategy, with the store's table from its entity", async () => {
    const options = { namingStrategy: new Renaming(), synchronize: true };
    await expectStoreToWork(await open((type) => ({ ...options, entities: [guardiaRecordEntity(type)] })));
  });
});

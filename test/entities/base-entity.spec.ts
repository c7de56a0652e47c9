import { instanceToPlain } from 'class-transformer';
import { CreateEntityHistory, EntityHistory, GuardiaRepository } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import { describeDatabases } from '../support/databases.js';
import { UUID_V7 } from '../support/expect-error.js';
import { Account, accountsOf, Card, connect, useDatabase } from './fixtures.js';

const pendingChanges = async (dataSource: DataSource) =>
  (await dataSource.driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query);

describeDatabases('GuardiaEntity', (kind, create) => {
  const db = useDatabase(create);

  it('has a schema that TypeORM does not want to change again', async () => {
    expect(await pendingChanges(db.dataSource)).toEqual([]);
  });

  it("works with TypeORM's own save, and keeps the tenant off the wire", async () => {
    const repository = db.dataSource.getRepository(Account);
    const saved = await repository.save(repository.create({ name: 'Main', tenant: 'acme' }));
    expect(saved).toMatchObject({ entity_id: expect.stringMatching(UUID_V7), version: 1, metadata: {} });
    const loaded = await repository.findOneByOrFail({ tenant: 'acme' });
    const selected = await repository.createQueryBuilder('a').addSelect('a.tenant').getOneOrFail();
    expect(selected.tenant).toBe('acme');
    expect(JSON.stringify([saved, { ...saved }, loaded, instanceToPlain(selected)])).not.toMatch(
      /tenant|acme/,
    );

    await new Promise((resolve) => setTimeout(resolve, 3));
    await repository.save(Object.assign(loaded, { note: 'new' }));
    const changed = await repository.findOneByOrFail({ tenant: 'acme' });
    expect(changed.version).toBe(2);
    expect(changed.updated_at.getTime()).toBeGreaterThan(saved.created_at.getTime());
  });

  it.each([undefined, 'app_'])(
    'ships a migration that makes the table of EntityHistory, with the prefix %s',
    async (entityPrefix) => {
      const database = await create();
      const dataSource = await connect(database, {
        entities: [EntityHistory],
        migrations: [CreateEntityHistory],
        synchronize: false,
        entityPrefix,
      });
      try {
        await dataSource.runMigrations();
        expect(await pendingChanges(dataSource)).toEqual([]);
        const row = {
          entity_id: 'a',
          version: 1,
          replaced_at_ms: String(Date.now()),
          snapshot: 'x'.repeat(100_000),
        };
        await dataSource.manager.insert(EntityHistory, row);
        expect(await dataSource.manager.find(EntityHistory)).toMatchObject([{ snapshot: row.snapshot }]);
        await dataSource.undoLastMigration();
        expect(await pendingChanges(dataSource)).toEqual([expect.stringContaining('CREATE TABLE')]);
      } finally {
        await dataSource.destroy();
        await database.drop();
      }
    },
  );
});

describe('a wrong set-up', () => {
  const sqlite = (options: object) =>
    new DataSource({ type: 'sqljs', entities: [Account, Card], ...options }).initialize();

  it('names a missing EntityHistory', async () => {
    const repository = (await sqlite({})).getRepository(Account);
    expect(() => new GuardiaRepository(repository)).toThrow(/Account.*Add EntityHistory to `entities`/);
    expect(() => new GuardiaRepository(repository, { history: false })).not.toThrow();
  });

  it('names a misspelt conflict', async () => {
    const repository = (await sqlite({})).getRepository(Account);
    const options = { history: false, conflicts: { nmae: () => new Error() } };
    expect(() => new GuardiaRepository(repository, options)).toThrow(
      '"nmae", which is neither a column nor a constraint',
    );
  });

  it('names entitySkipConstructor', () =>
    expect(sqlite({ entitySkipConstructor: true })).rejects.toThrow(
      'Remove the option entitySkipConstructor',
    ));

  it('is not assumed of a data source that has not connected', () => {
    const idle = new DataSource({ type: 'sqljs', entities: [Account] });
    expect(() => accountsOf(idle)).not.toThrow();
  });
});

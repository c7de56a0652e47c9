import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get } from '@nestjs/common';
import { ListParams, ListQuery, Paginated, Sortable } from 'nestjs-guardia';
import { paginate } from 'nestjs-guardia/typeorm';
import { EntitySchema } from 'typeorm';
import { withApp, withEnv } from '../support/app.js';
import { createDatabase } from '../support/databases.js';
import { Entry, SECRET } from './support/entries.js';
import { useDatabase } from './typeorm/support/database.js';

const Item = new EntitySchema<any>({ name: 'item', columns: { n: { type: 'int', primary: true } } });

describe('a slow count', () => {
  const database = useDatabase(() => createDatabase('sqlite'), { entities: [Item] });

  @Controller()
  class ItemsController {
    @Get()
    @Paginated(Entry)
    @Sortable(['n'], { temporalOnly: false })
    list(@ListParams() query: ListQuery) {
      return paginate(database.dataSource.getRepository(Item), query);
    }
  }

  const warnings = (NODE_ENV: string) =>
    withEnv({ NODE_ENV }, () =>
      withApp(
        'fastify',
        { controllers: [ItemsController], guardia: { lists: { tokenSecrets: SECRET } } },
        async (app) => {
          for (let count = 0; count < 2; count++) await app.http.get('/?page_size=1').expect(200);
          return app.logs.filter((line) => line.includes('to count'));
        },
      ),
    );

  beforeAll(async () => {
    await database.dataSource.manager.insert(Item, [{ n: 1 }, { n: 2 }]);
    database.dataSource.subscribers.push({
      beforeQuery: ({ query }: any) => (query.includes('COUNT(*)') ? sleep(80) : undefined),
    });
  });

  it('is one warning that names the route and the option', async () => {
    expect(await warnings('development')).toEqual([
      expect.stringMatching(/^warn: ItemsController\.list .*total: 'estimate'/),
    ]);
  });

  it('is no warning in production', async () => {
    expect(await warnings('production')).toEqual([]);
  });
});

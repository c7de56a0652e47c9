import { Controller, Get } from '@nestjs/common';
import { ListParams, ListQuery, Paginated, Sortable } from 'nestjs-guardia';
import { paginate } from 'nestjs-guardia/typeorm';
import { EntitySchema } from 'typeorm';
import { withApp, withEnv } from '../support/app.js';
import { createDatabase } from '../support/databases.js';
import { Entry, SECRET } from './support/entries.js';
import { beforeStatements, useDatabase } from './typeorm/support/database.js';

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

  const setup = { controllers: [ItemsController], guardia: { lists: { tokenSecrets: SECRET } } };

  async function warnings(NODE_ENV: string, countMs: number) {
    const requests = () =>
      withApp('fastify', setup, async (app) => {
        for (let count = 0; count < 2; count++) await app.http.get('/?page_size=1').expect(200);
        return app.logs.filter((line) => line.includes('to count'));
      });
    // Only a count moves the clock.
    let nowMs = 0;
    const clock = jest.spyOn(performance, 'now').mockImplementation(() => nowMs);
    const tick = (sql: string) => (nowMs += sql.includes('COUNT(*)') ? countMs : 0);
    return withEnv({ NODE_ENV }, () => beforeStatements(database.dataSource, tick, requests)).finally(() =>
      clock.mockRestore(),
    );
  }

  beforeAll(() => database.dataSource.manager.insert(Item, [{ n: 1 }, { n: 2 }]));

  it('is one warning that names the route and the option', async () => {
    expect(await warnings('development', 80)).toEqual([
      expect.stringMatching(/^warn: ItemsController\.list .*total: 'estimate'/),
    ]);
  });

  it('is no warning in production, and a quick one is none anywhere', async () => {
    expect([await warnings('production', 80), await warnings('development', 5)]).toEqual([[], []]);
  });
});

import { Controller, Get } from '@nestjs/common';
import { ListParams, ListQuery, Paginated, requestContext } from 'nestjs-guardia';
import { listQuery, pageOf, runAs } from 'nestjs-guardia/testing';
import { GuardiaRepository, paginate } from 'nestjs-guardia/typeorm';
import { accountsOf, useDatabase } from '../entities/fixtures.js';
import { useApp } from '../support/app.js';
import { describeDatabases } from '../support/databases.js';
import { UUID_V7 } from '../support/expect-error.js';

describe('listQuery and pageOf on a route', () => {
  const list = jest.fn();

  @Controller()
  class NamesController {
    @Get()
    @Paginated(Object)
    list(@ListParams() query: ListQuery) {
      return list(query);
    }
  }

  const api = useApp('express', { controllers: [NamesController] });
  const items = [{ name: 'a' }, { name: 'b' }];

  it('listQuery() is the query of a request with no parameters', async () => {
    list.mockReturnValue(pageOf([]));
    const { body } = await api.http.get('/');
    expect(list).toHaveBeenLastCalledWith(listQuery());
    expect(body).toMatchObject({ data: [], pagination: { total_count: 0, first_page_token: null } });
  });

  it('pageOf(items) is a whole list', async () => {
    list.mockReturnValue(pageOf(items));
    expect((await api.http.get('/')).body).toMatchObject({
      data: items,
      pagination: { total_count: 2, has_next_page: false, has_previous_page: false },
    });
  });

  it('pageOf(items, overrides) can lead to a next page', async () => {
    list.mockReturnValueOnce(pageOf(items, { hasNext: true, total: null })).mockReturnValueOnce(pageOf([]));
    const { pagination } = (await api.http.get('/')).body;
    expect(pagination.total_count).toBeNull();
    await api.http.get('/').query({ page_token: pagination.next_page_token }).expect(200);
    expect(list.mock.lastCall[0].position).toEqual({ kind: 'after', boundary: ['1'] });
  });

  it('listQuery keeps the default for an override that is undefined', () => {
    expect(listQuery({ size: undefined, fields: ['name'] })).toEqual({ ...listQuery(), fields: ['name'] });
  });
});

describe('mistakes in a unit test', () => {
  it.each(['order', 'filter', 'search', 'fields'])('listQuery rejects the text of a URL as %s', (name) => {
    expect(() => listQuery({ [name]: 'name' })).toThrow(`got text for \`${name}\`. Pass the parsed form`);
  });

  describe.each([[{ findAndCount: jest.fn() }], [undefined]])('with %p as the repository', (mock) => {
    it('paginate says what to use instead', async () => {
      await expect(paginate(mock as never, listQuery())).rejects.toThrow(/not a TypeORM repository.*pageOf/);
    });

    it('GuardiaRepository says what to use instead', () => {
      expect(() => new GuardiaRepository(mock as never)).toThrow(/not a TypeORM repository.*SQLite/);
    });
  });
});

describe('runAs', () => {
  it('gives each call its own ids, for as long as its work runs', async () => {
    const ids = async () => Promise.resolve().then(requestContext);
    const [first, second] = await Promise.all([runAs({ id: 'ana' }, ids), runAs({ id: 'ana' }, ids)]);
    const uuid = expect.stringMatching(UUID_V7);
    expect(first).toEqual({ traceId: uuid, correlationId: uuid });
    expect(second!.traceId).not.toBe(first!.traceId);
    expect(requestContext()).toBeUndefined();
  });
});

describeDatabases('runAs and listQuery with a repository', (_kind, create) => {
  const db = useDatabase(create);

  it("writes and lists within the caller's tenant", async () => {
    const accounts = accountsOf(db.dataSource);
    const callers = [{ id: 'ana', tenant: 'acme' }, { id: 'bo', tenant: 'other' }, { id: 'cy' }];
    const pages = callers.map((caller) =>
      runAs(caller, async () => {
        const { entity_id } = await accounts.create({ name: 'First' });
        await accounts.update(entity_id, { name: caller.id });
        await accounts.create({ name: 'Zed' });
        return paginate(
          accounts.query(),
          listQuery({ size: 1, order: [{ field: 'version', direction: 'desc' }] }),
        );
      }),
    );
    expect(await Promise.all(pages)).toMatchObject(
      callers.map(({ id }) => ({ items: [{ name: id }], total: 2, hasNext: true })),
    );
  });

  it('searches and filters with the forms that the manual shows', async () => {
    const accounts = accountsOf(db.dataSource).forTenant('searched');
    for (const name of ['Ana', 'Anabel', 'Bo']) await accounts.create({ name });
    const namesOf = async (overrides: Partial<ListQuery>) =>
      (await paginate(accounts.query(), listQuery(overrides))).items.map(({ name }) => name).sort();
    expect(await namesOf({ search: { fields: ['name'], terms: ['ana'] } })).toEqual(['Ana', 'Anabel']);
    expect(
      await namesOf({
        filter: { kind: 'compare', field: 'name', type: 'string', operator: '=', value: 'Ana' },
      }),
    ).toEqual(['Ana']);
  });
});

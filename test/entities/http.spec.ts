import { randomUUID } from 'node:crypto';
import { ADAPTERS, useApp } from '../support/app.js';
import { describeDatabases } from '../support/databases.js';
import { expectError, UUID_V7 } from '../support/expect-error.js';
import { accountsApp } from './accounts.app.js';
import { useDatabase } from './fixtures.js';

const RFC_3339_UTC = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

describeDatabases('entities over HTTP', (_kind, createDatabase) => {
  const db = useDatabase(createDatabase);

  describe.each(ADAPTERS)('on %s', (adapter) => {
    const app = useApp(adapter, () => accountsApp(db.dataSource));
    const send = (method: 'get' | 'post' | 'patch' | 'put' | 'delete', path: string, tenant = 'acme') =>
      app.http[method](`/accounts${path}`).set('X-Tenant', tenant);
    const create = async (body: object, tenant?: string) =>
      (await send('post', '', tenant).send(body).expect(201)).body.data;
    const createMain = () =>
      create({ name: 'Main', external_entity_id: 'main', metadata: { a: '1', b: '2' }, pin: '1234' });
    const names = async (query: string) =>
      (await send('get', `?${query}`).expect(200)).body.data.map((each: any) => each.name);

    it('writes the standard fields, and neither the tenant nor an excluded field', async () => {
      const created = await createMain();
      expect(created).toEqual({
        entity_id: expect.stringMatching(UUID_V7),
        entity_type: 'ACCOUNT',
        external_entity_id: 'main',
        created_at: expect.stringMatching(RFC_3339_UTC),
        updated_at: created.created_at,
        discarded_at: null,
        version: 1,
        metadata: { a: '1', b: '2' },
        name: 'Main',
        note: null,
        iban: null,
        balance: 0,
      });
      expect((await send('get', '/main')).body).toEqual({ data: created });
      expect((await send('get', '')).body.data).toEqual([created]);
    });

    it("takes the tenant from the caller, and answers 404 for another's id", async () => {
      const { entity_id } = await createMain();
      await send('get', `/${entity_id.toUpperCase().replaceAll('-', '')}`).expect(200);
      expectError(await send('get', `/${entity_id}`, 'other'), 'ERR404_NOT_FOUND', 'ACCOUNT_NOT_FOUND');
      expectError(await app.http.get('/accounts/main'), 'ERR404_NOT_FOUND', 'ACCOUNT_NOT_FOUND');
      for (const path of ['', '/estimated']) {
        expect((await send('get', path, 'other')).body).toMatchObject({
          data: [],
          pagination: { total_count: 0 },
        });
      }
    });

    it('answers a taken external id or name with 409', async () => {
      await createMain();
      const taken = await send('post', '').send({ name: 'Second', external_entity_id: 'main' });
      expect(
        expectError(taken, 'ERR409_SERVER_STATE_CONFLICT', 'EXTERNAL_ENTITY_ID_ALREADY_IN_USE').field,
      ).toBe('external_entity_id');
      expectError(
        await send('post', '').send({ name: 'Main' }),
        'ERR409_SERVER_STATE_CONFLICT',
        'ACCOUNT_NAME_ALREADY_IN_USE',
      );
    });

    it('has the version as its ETag, and answers conditional reads with 304 until it changes', async () => {
      const created = await createMain();
      const { headers } = await send('get', '/main');
      expect(headers).toMatchObject({
        etag: '"1"',
        'last-modified': new Date(created.updated_at).toUTCString(),
      });
      await send('get', '/main').set('If-None-Match', '"1"').expect(304);
      await send('get', '/main').set('If-Modified-Since', headers['last-modified']!).expect(304);
      await send('get', '/main').set('If-Modified-Since', new Date(0).toUTCString()).expect(200);
      await send('patch', '/main').send({ note: 'new' }).expect('ETag', '"2"');
      await send('get', '/main').set('If-None-Match', '"1"').expect(200);
    });

    it('merges a patch, and shows the earlier version only under /history', async () => {
      const created = await createMain();
      const patch = JSON.stringify({ note: 'new', metadata: { a: null, c: '3' } });
      const { body } = await send('patch', '/main').type('application/merge-patch+json').send(patch);
      expect(body).toEqual({
        data: {
          ...created,
          note: 'new',
          metadata: { b: '2', c: '3' },
          version: 2,
          updated_at: expect.any(String),
        },
      });
      expect((await send('get', '/main/history')).body).toEqual({ data: [created] });
    });

    it('lets one of 50 racing PATCHes with one If-Match win', async () => {
      await createMain();
      const answers = await Promise.all(
        Array.from({ length: 50 }, (_, index) =>
          send('patch', '/main')
            .set('If-Match', '"1"')
            .send({ note: `n${index}` }),
        ),
      );
      const [winner, ...losers] = answers.sort((a, b) => a.status - b.status);
      for (const loser of losers) expectError(loser, 'ERR412_PRECONDITION_FAILED', 'VERSION_MISMATCH');
      expect(winner!.body.data.version).toBe(2);
      expect((await send('get', '/main')).body).toEqual(winner!.body);
    });

    it('checks If-Match on PATCH and DELETE, and a refusal changes nothing', async () => {
      const created = await createMain();
      for (const [header, code, reason] of [
        ['"2"', 'ERR412_PRECONDITION_FAILED', 'VERSION_MISMATCH'],
        ['"abc"', 'ERR412_PRECONDITION_FAILED', 'VERSION_MISMATCH'],
        ['W/"1"', 'ERR412_PRECONDITION_FAILED', 'WEAK_ENTITY_TAG'],
        ['1', 'ERR400_MISSING_OR_MALFORMED_HEADER', 'INVALID_IF_MATCH'],
        ['', 'ERR400_MISSING_OR_MALFORMED_HEADER', 'INVALID_IF_MATCH'],
      ] as const) {
        expectError(await send('patch', '/main').set('If-Match', header).send({ note: 'new' }), code, reason);
        expectError(await send('delete', '/main').set('If-Match', header), code, reason);
      }
      expect((await send('get', '/main')).body.data).toEqual(created);
      await send('patch', '/main').set('If-Match', '"7", "1"').send({ note: 'new' }).expect(200);
      await send('delete', '/main').set('If-Match', '*').expect(204);
    });

    describe('on a route without @IfMatch()', () => {
      const write = (method: 'post' | 'patch' | 'delete', path: string, ifMatch: string) =>
        app.http[method](`/banks/bank/accounts/${path}`).set({ 'X-Tenant': 'acme', 'If-Match': ifMatch });

      it('refuses a stale If-Match, whichever id names the entity', async () => {
        const created = await createMain();
        for (const id of ['main', created.entity_id.toUpperCase().replaceAll('-', '')]) {
          const patched = await write('patch', id, '"2"').send({ note: 'new' });
          expectError(patched, 'ERR412_PRECONDITION_FAILED', 'VERSION_MISMATCH');
          await write('delete', id, '"2"').expect(412);
        }
        await write('delete', 'main', '1').expect(400);
        expect((await send('get', '/main')).body.data).toEqual(created);
        await write('patch', 'main', '"1"').send({ note: 'new' }).expect(200);
        await write('delete', 'main', '"2"').expect(200);
      });

      it('lets a request write the entity again, and other entities at any version', async () => {
        await createMain();
        await create({ name: 'Bank', external_entity_id: 'bank' });
        await send('patch', '/main').send({ note: 'new' });
        const { body } = await write('post', 'main/sweep', '"2"').expect(201);
        expect(body.data).toMatchObject({ version: 6, note: 'first', balance: 1, iban: 'x' });
        expect((await send('get', '/bank')).body.data.balance).toBe(5);
      });

      it('does not overwrite a write that came between two of its own', async () => {
        await createMain();
        await write('post', 'main/overtaken', '"1"').expect(412);
        expect((await send('get', '/main')).body.data.note).toBe('theirs');
      });
    });

    it('can require If-Match, and answers a replay before checking it', async () => {
      await createMain();
      const key = randomUUID();
      const rename = () => send('put', '/main/name').set('Idempotency-Key', key).send({ name: 'New' });
      expectError(await rename(), 'ERR428_PRECONDITION_REQUIRED', 'IF_MATCH_REQUIRED');
      await rename().set('If-Match', '"1"').expect(200);
      await rename()
        .set('If-Match', '"1"')
        .expect(200)
        .expect('Idempotent-Replayed', 'true')
        .expect('ETag', '"2"');
    });

    it('lists a discarded entity only with include_discarded', async () => {
      await createMain();
      await send('delete', '/main').expect(204);
      await send('get', '/main').expect(404);
      expect(await names('')).toEqual([]);
      const [discarded] = (await send('get', '?include_discarded=true')).body.data;
      expect(discarded).toMatchObject({ version: 2, discarded_at: expect.stringMatching(RFC_3339_UTC) });
      expect(discarded.updated_at).toBe(discarded.discarded_at);
      await send('get', '/estimated?include_discarded=true').expect(400);
    });

    it('narrows a list by ids and by metadata, exactly and within the tenant', async () => {
      const a = await create({
        name: 'a',
        external_entity_id: 'x',
        metadata: { team: 'pay', 'a.b"c': 'é💸' },
      });
      await create({ name: 'b', external_entity_id: 'X', metadata: { team: 'PAY' } });
      const c = await create({ name: 'c', external_entity_id: 'y', metadata: { team: 'pay', zone: '1' } });
      const foreign = await create(
        { name: 'd', external_entity_id: 'x', metadata: { team: 'pay' } },
        'other',
      );
      expect(
        await names(`entity_ids=${c.entity_id.toUpperCase()},${a.entity_id},${foreign.entity_id}`),
      ).toEqual(['a', 'c']);
      expect(await names('external_entity_ids=x,y')).toEqual(['a', 'c']);
      expect(await names('$metadata.team=pay')).toEqual(['a', 'c']);
      expect(await names('$metadata.team=pay&$metadata.zone=1')).toEqual(['c']);
      expect(await names(String(new URLSearchParams({ '$metadata.a.b"c': 'é💸' })))).toEqual(['a']);
      expect(await names('$metadata.other=pay')).toEqual([]);
    });

    it('walks a list page by page without leaving the tenant', async () => {
      for (const name of 'abcde')
        await Promise.all([create({ name }), create({ name: `${name}!` }, 'other')]);
      const seen: string[] = [];
      for (let query: string | null = 'page_size=2'; query;) {
        const { data, pagination }: any = (await send('get', `?${query}`)).body;
        seen.push(...data.map((each: any) => each.name));
        expect(pagination.total_count).toBe(5);
        query = pagination.next_page_token && `page_token=${pagination.next_page_token}`;
      }
      expect(seen.join('')).toBe('abcde');
    });
  });
});

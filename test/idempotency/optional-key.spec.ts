import { HttpException } from '@nestjs/common';
import { requestContext } from 'nestjs-guardia';
import { mergeMap } from 'rxjs';
import { afterCommit } from '#core';
import { ADAPTERS } from '../support/app.js';
import { createDatabase, describeDatabases } from '../support/databases.js';
import { expectError } from '../support/expect-error.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { useNotesApp } from './support/notes-app.js';
import { expectReplay, sha256, underOneKey } from './support/requests.js';

const BAD_HEADER = 'ERR400_MISSING_OR_MALFORMED_HEADER';
const body = { text: 'a' };

describeDatabases('a transactional route with required: false', (_kind, create) => {
  const app = useNotesApp('express', create);
  const post = () => app.http.post('/optional').send(body);

  it('commits each request with no key, more of them than the pool has connections, and keeps no record', async () => {
    const responses = await Promise.all(Array.from({ length: 8 }, post));
    expect(responses.map(({ status }) => status)).toEqual(Array(8).fill(201));
    expect([await app.count('a'), await app.records()]).toEqual([8, 0]);
  });

  it.each([422, 500])('rolls back on a %i, and keeps no record', async (status) => {
    app.afterWrite = () => Promise.reject(new HttpException('No.', status));
    expect((await post()).status).toBe(status);
    expect([await app.count('a'), await app.records()]).toEqual([0, 0]);
  });

  it("commits after the app's interceptors, with their writes", async () => {
    const committed = jest.fn();
    app.afterWrite = () => afterCommit(committed);
    const intercept = (after: () => unknown) => {
      const audit = async (value: unknown) => {
        await app.notes.save({ text: 'audit' });
        await after();
        return value;
      };
      app.intercept = (_context, next) => next.handle().pipe(mergeMap(audit));
    };

    intercept(() => Promise.reject(new Error('Late.')));
    expect((await post()).status).toBe(500);
    expect([await app.notes.count(), committed.mock.calls.length]).toEqual([0, 0]);

    intercept(() => undefined);
    expect((await post()).status).toBe(201);
    expect([await app.count('a'), await app.count('audit')]).toEqual([1, 1]);
    await eventually(() => expect(committed).toHaveBeenCalledTimes(1));
  });

  it('still replays a request that has a key', async () => {
    const send = underOneKey(app, '/optional');
    const first = await send(body);
    expectReplay(await send(body), first);
    expect(await app.count('a')).toBe(1);
  });
});

describeWith('postgres', 'a request with no key whose connection is lost in the commit', (url) => {
  const app = useNotesApp('express', () => createDatabase('postgres', url));

  it('gets no 503, since a retry could write again', async () => {
    await app.dataSource.query(`
      CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); PERFORM pg_sleep(5); RETURN NULL; END';
      CREATE CONSTRAINT TRIGGER hang_up AFTER INSERT ON notes INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION hang_up()`);
    expect((await app.http.post('/optional').send(body)).status).toBe(500);
    expect((await underOneKey(app, '/optional')(body)).status).toBe(503);
  });
});

describe.each(ADAPTERS)('required: false on %s', (adapter) => {
  const app = useNotesApp(adapter, () => createDatabase('sqlite'));

  describe.each(['/optional', '/leased'])('%s', (path) => {
    it('runs each request with no key, and gives it none', async () => {
      const keys: unknown[] = [];
      app.afterWrite = () => keys.push(requestContext()?.idempotencyKey);
      for (let sent = 0; sent < 2; sent++) {
        const { status, headers } = await app.http.post(path).send(body);
        expect([status, headers['idempotency-key']]).toEqual([201, undefined]);
      }
      expect([keys, await app.records()]).toEqual([[undefined, undefined], 0]);
    });

    it.each(['', 'undefined', '123'])('refuses the key %j', async (key) => {
      expectError(await underOneKey(app, path, key)(body), BAD_HEADER, 'IDEMPOTENCY_KEY_REQUIRED');
      expect(app.runs).toBe(0);
    });

    it.each([
      ['json', '{"text":"a"}'],
      ['form', 'text=a'],
    ])('checks the Content-Digest of a %s body with no key', async (type, text) => {
      const send = (digested: string) =>
        app.http
          .post(path)
          .type(type)
          .set('Content-Digest', `sha-256=${sha256(digested)}`)
          .send(text);
      expectError(await send('other'), BAD_HEADER, 'INVALID_CONTENT_DIGEST');
      expect([(await send(text)).status, app.runs]).toEqual([201, 1]);
    });
  });

  it('marks the header optional in OpenAPI', () => {
    const { paths } = app.openApi();
    const isRequired = (path: string) =>
      paths[path].post.parameters.find(({ name }: any) => name === 'Idempotency-Key').required;
    expect(['/required', '/optional', '/leased'].map(isRequired)).toEqual([true, false, false]);
  });
});

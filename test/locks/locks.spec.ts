import { randomUUID } from 'node:crypto';
import { MemoryStore } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { callerOf, Notes, notesApp } from './notes.js';

const expectLocked = (response: any) => expectError(response, 'ERR423_LOCKED', 'ENTITY_LOCKED');

describe.each(ADAPTERS)('LOCK and UNLOCK on %s', (adapter) => {
  const store = new MemoryStore();
  const app = useApp(adapter, notesApp({ store }));
  const [holder, other] = [callerOf(app, 'acme/holder'), callerOf(app, 'acme/other')];
  const writes = () => app.app.get(Notes).writes.filter((each) => each.endsWith(id)).length;
  let id: string;

  beforeEach(() => void (id = randomUUID()));
  afterEach(() => jest.restoreAllMocks());

  const skip = (seconds: number) => jest.spyOn(Date, 'now').mockReturnValue(Date.now() + seconds * 1000);

  it('takes and releases a lock, and says what is held', async () => {
    skip(0);
    const entity = { entity_id: id, entity_type: 'NOTE' };
    const expires_at = new Date(Date.now() + 300_000).toISOString();
    await holder.lock(id).expect(200, { data: { ...entity, count: 1, expires_at } });
    await holder.unlock(id).expect(200, { data: { ...entity, count: 0, expires_at: null } });
    await other.lock(id).expect(200);
  });

  it('needs two UNLOCKs after two LOCKs', async () => {
    await holder.lock(id);
    expect((await holder.lock(id)).body.data.count).toBe(2);
    expect((await holder.unlock(id)).body.data.count).toBe(1);
    expectLocked(await other.discard(id));
    await holder.unlock(id);
    await other.discard(id).expect(204);
  });

  it.each(['lock', 'unlock', 'update', 'discard'] as const)(
    "answers another caller's %s with 423",
    async (action) => {
      await holder.lock(id);
      const refused = await other[action](id);
      expect(expectLocked(refused).message).not.toContain('holder');
      expect(Number(refused.headers['retry-after'])).toBeGreaterThan(290);
      expect(writes()).toBe(0);
      expect((await holder.unlock(id)).body.data.count).toBe(0);
    },
  );

  it('lets the holder write, and others read and use routes that are not under the lock', async () => {
    await holder.lock(id);
    await holder.update(id).expect(200);
    await other.get(id).expect(200);
    await other.post(`${id}/comments`).expect(201);
    await other.discard(randomUUID()).expect(204);
  });

  it('is on the entity, whichever id names it', async () => {
    await holder.lock(`alias-${id}`);
    expectLocked(await other.update(id));
    await holder.unlock(id).expect(200);
    await other.update(`alias-${id}`).expect(200);
  });

  it('keeps tenants apart', async () => {
    await holder.lock(id);
    const namesake = callerOf(app, 'globex/holder');
    expectError(await namesake.unlock(id), 'ERR409_SERVER_STATE_CONFLICT', 'ENTITY_NOT_LOCKED');
    expect((await namesake.lock(id)).body.data.count).toBe(1);
  });

  it('expires with all its counts, from the latest LOCK, and an UNLOCK does not renew it', async () => {
    await holder.lock(id);
    skip(200);
    await holder.lock(id);
    await holder.lock(id);
    skip(299);
    await holder.unlock(id);
    expectLocked(await other.update(id));
    skip(1);
    expectError(await holder.unlock(id), 'ERR409_SERVER_STATE_CONFLICT', 'ENTITY_NOT_LOCKED');
    expect((await other.lock(id)).body.data.count).toBe(1);
  });

  it('answers a replay before it looks at the lock', async () => {
    const key = randomUUID();
    await other.update(id, key).expect(200);
    await holder.lock(id);
    await other.update(id, key).expect(200).expect('Idempotent-Replayed', 'true');
    expect(writes()).toBe(1);
  });

  it('frees the idempotency key of a write that got 423', async () => {
    const key = randomUUID();
    await holder.lock(id);
    expectLocked(await other.update(id, key));
    await holder.unlock(id);
    await other.update(id, key).expect(200);
    expect(writes()).toBe(1);
  });

  it("answers with the handler's value, and counts a retried idempotent LOCK once", async () => {
    const key = randomUUID();
    const open = () => holder.lock(`${id}/editor`).set('Idempotency-Key', key);
    await open().expect(200, { data: { entity_id: id, entity_type: 'NOTE' } });
    await open().expect('Idempotent-Replayed', 'true');
    expect((await holder.unlock(id)).body.data.count).toBe(0);
  });

  it('leaves the count as it was when the handler refuses', async () => {
    await other.lock(id).set('X-Refuse', 'yes').expect(403);
    await holder.lock(id).expect(200);
    await holder.lock(id).set('X-Refuse', 'yes').expect(403);
    await holder.unlock(id).set('X-Refuse', 'yes').expect(403);
    expect((await holder.unlock(id).expect(200)).body.data.count).toBe(0);
  });

  it('answers 404 for an entity that the app does not find', async () => {
    expectError(await holder.lock('unknown'), 'ERR404_NOT_FOUND', 'ENTITY_NOT_FOUND');
  });

  it('gives no lock to an unknown caller, who can still write', async () => {
    const nobody = callerOf(app, '');
    expectError(await nobody.lock(id), 'ERR401_UNAUTHORIZED', 'LOCK_CALLER_REQUIRED');
    await nobody.discard(id).expect(204);
  });

  it('answers 503 and writes nothing while the store is away', async () => {
    jest.spyOn(store, 'read').mockRejectedValue(new Error('away'));
    for (const action of ['lock', 'unlock', 'discard'] as const) {
      const refused = await holder[action](id).expect('Retry-After', '1');
      expectError(refused, 'ERR503_SERVICE_UNAVAILABLE', 'STORE_UNAVAILABLE');
    }
    expect(writes()).toBe(0);
  });

  describe('its stored format', () => {
    const KEY = 'lock:c4e976385be36c0b117f0eee05a49c6a7b1ef0b13cb52e86317f9dc4b11dbc3c';
    const frozen = '{"format":1,"holder":"[\\"acme\\",\\"holder\\"]","count":2,"expiresAtMs":4102444800000}';

    it('opens a lock of format 1', async () => {
      await store.insert(KEY, { revision: 'r', value: frozen }, 60_000);
      expect(expectLocked(await other.discard('frozen')).message).toContain('2100-01-01T00:00:00.000Z');
      expect((await holder.unlock('frozen')).body.data.count).toBe(1);
      await holder.unlock('frozen').expect(200);
    });

    it('does not write past a lock of a later format', async () => {
      await store.insert(KEY, { revision: 'r', value: '{"format":2}' }, 60_000);
      await other.discard('frozen').expect(503);
      expect(app.logs.join()).toContain('A lock has the format 2');
    });
  });
});

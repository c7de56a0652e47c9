import { randomUUID } from 'node:crypto';
import { UUID_V7 } from '../support/expect-error.js';
import { LEDGERS, linkOf, outcome, tally, times } from './support/client.js';
import { describeSample, sql } from './support/sample.js';

describeSample('ledgers', (sample) => {
  it('creates a ledger with the standard fields, and reads it by either id', async () => {
    const { ana } = sample;
    const values = {
      name: 'Savings',
      description: 'For a rainy day',
      external_entity_id: 'savings',
      metadata: { team: 'a' },
    };
    const created = await ana.post(LEDGERS, values);
    const { data } = created.body;

    expect(created.status).toBe(201);
    expect(data).toEqual({
      ...values,
      entity_id: expect.stringMatching(UUID_V7),
      entity_type: 'LEDGER',
      balance: '0',
      version: 1,
      created_at: data.updated_at,
      updated_at: expect.stringMatching(/Z$/),
      discarded_at: null,
    });
    expect(created.headers.location).toBe(`${LEDGERS}/${data.entity_id}`);
    for (const id of [data.entity_id, data.entity_id.toUpperCase(), 'savings']) {
      const read = await ana.get(`${LEDGERS}/${id}`);
      expect(read.body.data).toEqual(data);
      expect(read.headers.etag).toBe('"1"');
      expect(await ana.data(linkOf(read, 'ledger')!)).toEqual(data);
    }
  });

  it('replays a repeated POST, and refuses its key with another payload', async () => {
    const { ana } = sample;
    const key = { 'idempotency-key': randomUUID() };
    const first = await ana.post(LEDGERS, { name: 'Savings' }, key);
    const again = await ana.post(LEDGERS, '{ "name" : "Savings" }', key);

    expect(again).toMatchObject({ status: 201, text: first.text });
    expect(again.headers).toMatchObject({ 'idempotent-replayed': 'true', location: first.headers.location });
    expect(outcome(await ana.post(LEDGERS, { name: 'Other' }, key))).toBe(
      '409 CONFLICTING_IDEMPOTENT_REQUEST',
    );
    expect(await ana.data(LEDGERS)).toHaveLength(1);
  });

  it('keeps names and external ids unique within a tenant, under a race too', async () => {
    const { ana, stranger } = sample;
    const racing = await times(10, () => ana.post(LEDGERS, { name: 'Savings' }));
    expect(tally(racing)).toEqual({ '201': 1, '409 LEDGER_NAME_ALREADY_IN_USE name': 9 });

    const { path } = await ana.ledger({ external_entity_id: 'own' });
    expect(outcome(await ana.patch(path, { name: ' Savings ' }))).toBe('409 LEDGER_NAME_ALREADY_IN_USE name');
    expect(outcome(await ana.post(LEDGERS, { name: 'Other', external_entity_id: 'own' }))).toMatch(
      '409 EXTERNAL_ENTITY_ID_ALREADY_IN_USE',
    );
    expect(outcome(await stranger.post(LEDGERS, { name: 'Savings', external_entity_id: 'own' }))).toBe('201');
  });

  it('counts the length of a name as the database does', async () => {
    const { ana } = sample;
    expect((await ana.ledger({ name: '💶'.repeat(128) })).data.name).toBe('💶'.repeat(128));
    for (const name of ['ab', '  a  ', 'a'.repeat(129), '❤️'.repeat(65), 123, null, undefined]) {
      expect(outcome(await ana.post(LEDGERS, { name }))).toBe('400 INVALID_PARAMETER_FORMAT name');
    }
    expect(await ana.data(LEDGERS)).toHaveLength(1);
  });

  it('lists, orders and narrows ledgers', async () => {
    const { ana } = sample;
    const a = await ana.ledger({ name: 'Alpha', external_entity_id: 'a', metadata: { team: 'x' } });
    const b = await ana.ledger({ name: 'Beta' });
    await ana.ledger({ name: 'Gamma' });
    await ana.post(a.entries, { amount: '5' });
    const names = async (query: string) =>
      (await ana.data(`${LEDGERS}?${query}`)).map((each: any) => each.name);

    expect(await names('')).toEqual(['Alpha', 'Beta', 'Gamma']);
    expect(await names('order_by=updated_at&sort=desc')).toEqual(['Alpha', 'Gamma', 'Beta']);
    expect(await names('filter=balance>0')).toEqual(['Alpha']);
    expect(await names('name=Gamma')).toEqual(['Gamma']);
    expect(await names(`entity_ids=${b.data.entity_id}`)).toEqual(['Beta']);
    expect(await names('external_entity_ids=a,z')).toEqual(['Alpha']);
    expect(await names('$metadata.team=x')).toEqual(['Alpha']);
  });

  it('applies a merge patch, and keeps the earlier versions', async () => {
    const { ana } = sample;
    const { path, data } = await ana.ledger({ description: 'Old text', metadata: { a: '1', b: '2' } });
    const patch = { description: null, metadata: { a: null, c: '3' } };
    const second = await ana.patch(path, patch, { 'content-type': 'application/merge-patch+json' });
    const third = await ana.patch(path, { name: 'Renamed' }, { 'if-match': second.headers.etag });

    expect(second.body.data).toMatchObject({ name: data.name, description: null, version: 2 });
    expect(second.body.data.metadata).toEqual({ b: '2', c: '3' });
    expect(third.headers.etag).toBe('"3"');
    expect(await ana.data(`${path}/history`)).toEqual([second.body.data, data]);
  });

  it('answers a repeated PATCH before it looks at If-Match', async () => {
    const { path } = await sample.ana.ledger();
    const headers = { 'idempotency-key': randomUUID(), 'if-match': '"1"' };
    const first = await sample.ana.patch(path, { name: 'Renamed' }, headers);
    expect(await sample.ana.patch(path, { name: 'Renamed' }, headers)).toMatchObject({
      status: 200,
      text: first.text,
    });
  });

  it('never takes a balance from a client', async () => {
    const { ana } = sample;
    const { path, data } = await ana.ledger();
    expect(outcome(await ana.post(LEDGERS, { name: 'Rich', balance: '9' }))).toMatch(/^400 \w+ balance$/);
    expect(outcome(await ana.patch(path, { balance: '9' }))).toMatch(/^400 \w+ balance$/);
    expect(outcome(await ana.patch(path, { name: null }))).toBe('400 INVALID_PARAMETER_FORMAT name');
    expect(await ana.data(LEDGERS)).toEqual([data]);
  });

  it('lets one of 50 racing PATCHes with one If-Match win', async () => {
    const { ana } = sample;
    const { path } = await ana.ledger();
    const answers = await times(50, (index) =>
      ana.patch(path, { name: `Name ${index}` }, { 'if-match': '"1"' }),
    );

    expect(tally(answers)).toEqual({ '200': 1, '412 VERSION_MISMATCH': 49 });
    expect(await ana.data(path)).toEqual(answers.find(({ status }) => status === 200)!.body.data);
    expect(await ana.data(`${path}/history`)).toHaveLength(1);
  });

  it('loses neither metadata nor money when PATCHes race with entries', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    const answers = await times(40, (index) =>
      index % 2
        ? ana.post(entries, { amount: '5' })
        : ana.patch(path, { metadata: { [`key${index}`]: 'set' } }),
    );
    const ledger = await ana.data(path);

    expect(tally(answers)).toEqual({ '200': 20, '201': 20 });
    expect(ledger).toMatchObject({ balance: '100', version: 41 });
    expect(Object.keys(ledger.metadata)).toHaveLength(20);
  });

  it('answers 304 until an entry changes the ledger', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    const { headers } = await ana.get(path);
    expect((await ana.get(path, { 'if-none-match': headers.etag })).status).toBe(304);
    expect((await ana.get(path, { 'if-modified-since': headers['last-modified'] })).status).toBe(304);
    await ana.post(entries, { amount: '1' });
    expect((await ana.get(path, { 'if-none-match': headers.etag })).status).toBe(200);
  });

  it('discards a ledger and keeps its row', async () => {
    const { ana } = sample;
    const { path, entries, data } = await ana.ledger();
    expect(outcome(await ana.delete(path, { 'if-match': '"7"' }))).toBe('412 VERSION_MISMATCH');
    expect(await ana.delete(path)).toMatchObject({ status: 204, text: '' });

    const after = [
      ana.get(path),
      ana.patch(path, { name: 'Back' }),
      ana.delete(path),
      ana.get(entries),
      ana.send('LOCK', path),
    ];
    expect(tally(await Promise.all(after))).toEqual({ '404 LEDGER_NOT_FOUND': 5 });
    expect(await ana.data(LEDGERS)).toEqual([]);
    const [discarded] = await ana.data(`${LEDGERS}?include_discarded=true`);
    expect(discarded).toMatchObject({
      entity_id: data.entity_id,
      version: 2,
      discarded_at: discarded.updated_at,
    });
    expect(
      await sql(sample.databaseUrl, 'SELECT 1 FROM ledgers WHERE entity_id = $1', [data.entity_id]),
    ).toHaveLength(1);
  });

  it('holds a counted lock across two instances, against edits but not entries', async () => {
    const { ana } = sample;
    const second = await sample.another();
    const bruno = sample.bruno.at(second);
    const { path, entries } = await ana.ledger({ external_entity_id: 'shared' });
    const byOtherId = `${LEDGERS}/shared`;
    await ana.send('LOCK', path);
    expect((await ana.at(second).send('LOCK', byOtherId)).body.data.count).toBe(2);

    const refused = [
      bruno.send('LOCK', path),
      bruno.send('UNLOCK', path),
      bruno.patch(byOtherId, { name: 'Mine' }),
      bruno.delete(path),
    ];
    expect(tally(await Promise.all(refused))).toEqual({ '423 ENTITY_LOCKED': 4 });
    expect(outcome(await bruno.post(entries, { amount: '1' }))).toBe('201');
    expect(outcome(await ana.patch(path, { name: 'Held' }))).toBe('200');

    await ana.send('UNLOCK', path);
    expect(outcome(await bruno.patch(path, { name: 'Mine' }))).toBe('423 ENTITY_LOCKED');
    await ana.send('UNLOCK', path);
    expect(outcome(await bruno.patch(path, { name: 'Mine' }))).toBe('200');
    expect(outcome(await ana.send('UNLOCK', path))).toBe('409 ENTITY_NOT_LOCKED');
  });
});

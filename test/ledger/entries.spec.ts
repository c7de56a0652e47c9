import { randomUUID } from 'node:crypto';
import { UUID_V7 } from '../support/expect-error.js';
import { eventually } from '../support/waiting.js';
import { LEDGERS, outcome, tally, times } from './support/client.js';
import { holdLedger } from './support/held-ledger.js';
import { describeSample, sql } from './support/sample.js';

const MAX = '9223372036854775807';

describeSample('entries', (sample) => {
  it('posts an entry with its defaults, and raises the version of the ledger with no history', async () => {
    const { ana } = sample;
    const ledger = await ana.ledger();
    const { status, body } = await ana.post(ledger.entries, { amount: '1250' });

    expect(status).toBe(201);
    expect(body.data).toEqual({
      entity_id: expect.stringMatching(UUID_V7),
      entity_type: 'ENTRY',
      external_entity_id: null,
      ledger_id: ledger.data.entity_id,
      amount: '1250',
      description: null,
      status: 'SETTLED',
      reference_date: expect.any(String),
      created_at: body.data.updated_at,
      updated_at: expect.any(String),
      discarded_at: null,
      version: 1,
      metadata: {},
    });
    expect(body.data.reference_date >= ledger.data.created_at).toBe(true);
    expect(await ana.data(ledger.entries)).toEqual([body.data]);
    expect(await ana.data(ledger.path)).toMatchObject({ balance: '1250', version: 2 });
    expect(await ana.data(`${ledger.path}/history`)).toEqual([]);
  });

  it('takes values as people write them', async () => {
    const { entries } = await sample.ana.ledger();
    const sent = {
      amount: ' +007 ',
      description: " 100% O'Neil ",
      reference_date: '2026-01-31t08:30:00.5-03:00',
    };
    expect((await sample.ana.post(entries, sent)).body.data).toMatchObject({
      amount: '7',
      description: "100% O'Neil",
      reference_date: '2026-01-31T11:30:00.500Z',
    });
  });

  it('counts PENDING and SETTLED entries in the balance, and not FAILED ones', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    for (const [amount, status] of [
      ['100', 'SETTLED'],
      ['-30', 'PENDING'],
      ['-999', 'FAILED'],
      [MAX, 'FAILED'],
    ]) {
      expect(outcome(await ana.post(entries, { amount, status }))).toBe('201');
    }
    expect(await ana.data(path)).toMatchObject({ balance: '70', version: 3 });
  });

  it('keeps the balance from 0 to the largest 64-bit integer, to the unit', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    const post = async (amount: string) => outcome(await ana.post(entries, { amount }));

    expect(await post('-1')).toBe('402 INSUFFICIENT_FUNDS amount');
    expect(await post(MAX)).toBe('201');
    expect(await post('1')).toBe('422 BALANCE_OVERFLOW amount');
    expect(await post('-9223372036854775808')).toBe('402 INSUFFICIENT_FUNDS amount');
    expect(await ana.data(path)).toMatchObject({ balance: MAX, version: 2 });
    expect(await post(`-${MAX}`)).toBe('201');
    expect((await ana.data(entries)).map((each: any) => each.amount)).toEqual([MAX, `-${MAX}`]);
  });

  it('backs the rule with a CHECK', async () => {
    await sample.ana.ledger();
    await expect(sql(sample.databaseUrl, 'UPDATE ledgers SET balance = -1')).rejects.toThrow(
      'ledgers_balance_not_negative',
    );
  });

  it('replays a refusal, even once the funds are there', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    const key = { 'idempotency-key': randomUUID() };
    const refusal = await ana.post(entries, { amount: '-5' }, key);
    await ana.post(entries, { amount: '9' });

    expect(await ana.post(entries, { amount: '-5' }, key)).toMatchObject({ status: 402, text: refusal.text });
    expect((await ana.data(path)).balance).toBe('9');
  });

  it('moves no money when the entry itself is refused', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    const entry = { amount: '5', external_entity_id: 'invoice-1' };
    await ana.post(entries, entry);

    expect(outcome(await ana.post(entries, entry))).toMatch('409 EXTERNAL_ENTITY_ID_ALREADY_IN_USE');
    expect(await ana.data(path)).toMatchObject({ balance: '5', version: 2 });
  });

  it('writes one entry for 50 copies sent at once to two instances', async () => {
    const { ana } = sample;
    const clients = [ana, ana.at(await sample.another())];
    const { path, entries } = await ana.ledger();
    const key = { 'idempotency-key': randomUUID() };
    const answers = await times(50, (index) => clients[index % 2]!.post(entries, { amount: '10' }, key));
    const created = answers.filter(({ status }) => status === 201);

    expect(created.length + (tally(answers)['409 IDEMPOTENT_REQUEST_IN_PROGRESS'] ?? 0)).toBe(50);
    expect(created.filter(({ headers }) => !headers['idempotent-replayed'])).toHaveLength(1);
    expect(new Set(created.map(({ text }) => text)).size).toBe(1);
    expect(await ana.data(entries)).toEqual([created[0]!.body.data]);
    expect((await ana.data(path)).balance).toBe('10');
  });

  it('lets 50 racing debits take only what is there', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    await ana.post(entries, { amount: '205' });
    const answers = await times(50, () => ana.post(entries, { amount: '-10' }));

    expect(tally(answers)).toEqual({ '201': 20, '402 INSUFFICIENT_FUNDS amount': 30 });
    expect((await ana.data(path)).balance).toBe('5');
    expect((await ana.get(entries)).body.pagination.total_count).toBe(21);
  });

  it('refuses an entry for an unknown or discarded ledger', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    await ana.delete(path);
    for (const target of [entries, `${LEDGERS}/${randomUUID()}/entries`, `${LEDGERS}/unknown/entries`]) {
      for (const status of ['SETTLED', 'FAILED']) {
        expect(outcome(await ana.post(target, { amount: '1', status }))).toBe('404 LEDGER_NOT_FOUND');
      }
    }
  });

  it('refuses to discard a ledger until its balance is 0', async () => {
    const { ana } = sample;
    const { path, entries } = await ana.ledger();
    await ana.post(entries, { amount: '5' });
    const before = await ana.data(path);

    expect(outcome(await ana.delete(path))).toBe('422 LEDGER_HAS_BALANCE');
    expect([await ana.data(path), await ana.data(`${path}/history`)]).toEqual([before, []]);
    await ana.post(entries, { amount: '-5' });
    expect(outcome(await ana.delete(path))).toBe('204');
  });

  it('refuses to discard a ledger that gets an entry while the DELETE waits for the row', async () => {
    const { ana } = sample;
    const { data, path, entries } = await ana.ledger();
    const held = await holdLedger(sample.databaseUrl, data.entity_id);
    const entry = ana.post(entries, { amount: '5' });
    await held.waiter();
    const discard = ana.delete(path);
    const waiting =
      "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    await eventually(async () => (await sql(sample.databaseUrl, waiting)).length > 1);
    await held.release();

    expect([outcome(await entry), outcome(await discard)]).toEqual(['201', '422 LEDGER_HAS_BALANCE']);
    expect(await ana.data(path)).toMatchObject({ balance: '5', discarded_at: null });
  });

  it('refuses an entry whose ledger is discarded while it waits for the row', async () => {
    const { data, entries } = await sample.ana.ledger();
    const held = await holdLedger(sample.databaseUrl, data.entity_id);
    const answer = sample.ana.post(entries, { amount: '1' });
    await held.waiter();
    await held.release('UPDATE ledgers SET discarded_at = now() WHERE entity_id = $1');

    expect(outcome(await answer)).toBe('404 LEDGER_NOT_FOUND');
  });

  it.each([
    ...[100, '0', '-0', '1.5', '1e3', '', '9223372036854775808', '-9223372036854775809', null, ['1']].map(
      (value) => ['amount', value],
    ),
    ...['2026-02-30', '2026-01-31T08:30:00', 'yesterday', 1767225600].map((value) => [
      'reference_date',
      value,
    ]),
    ['status', 'settled'],
    ['description', 'a'.repeat(257)],
    ['description', 'with \0 inside'],
    ['description', 'lone \ud800 half'],
    ['ledger_id', randomUUID()],
  ] as [string, unknown][])('refuses the %s %j and writes nothing', async (field, value) => {
    const { ana } = sample;
    const { path, entries, data } = await ana.ledger();
    expect(outcome(await ana.post(entries, { amount: '1', [field]: value }))).toMatch(
      new RegExp(`^400 \\w+ ${field}$`),
    );
    expect(await ana.data(entries)).toEqual([]);
    expect(await ana.data(path)).toEqual(data);
  });

  it('reads an entry by either id, and only under its own ledger', async () => {
    const { ana } = sample;
    const [own, other] = [await ana.ledger(), await ana.ledger()];
    const { data } = (await ana.post(own.entries, { amount: '1', external_entity_id: 'invoice-1' })).body;
    for (const id of [data.entity_id, 'invoice-1']) {
      expect(await ana.data(`${own.entries}/${id}`)).toEqual(data);
      expect(outcome(await ana.get(`${other.entries}/${id}`))).toBe('404 ENTRY_NOT_FOUND');
      expect(outcome(await sample.stranger.get(`${own.entries}/${id}`))).toBe('404 LEDGER_NOT_FOUND');
    }
    expect(outcome(await ana.get(`${own.entries}/unknown`))).toBe('404 ENTRY_NOT_FOUND');
    expect(await ana.data(`${own.entries}/`)).toEqual([data]);
  });

  it('has no way to change an entry', async () => {
    const { entries } = await sample.ana.ledger();
    const { entity_id } = (await sample.ana.post(entries, { amount: '1' })).body.data;
    for (const method of ['PATCH', 'PUT', 'DELETE']) {
      expect((await fetch(`${sample.url}${entries}/${entity_id}`, { method })).status).toBe(404);
    }
  });
});

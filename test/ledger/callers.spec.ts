import { randomUUID } from 'node:crypto';
import { startRelay } from '../support/relay.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { LEDGERS, outcome, tally, times, tokenOf } from './support/client.js';
import { describeSample } from './support/sample.js';

const CLAIMS = { sub: 'ana', tenant: 'acme' };
const DEBUG = { 'x-grd-debug': 'true' };

describeSample('callers', (sample) => {
  it.each([undefined, 'Basic YTpi', 'Bearer'])('asks for a bearer token, given %s', async (authorization) => {
    const answer = await sample.client.get(LEDGERS, { authorization });
    expect(outcome(answer)).toBe('401 BEARER_TOKEN_REQUIRED');
    expect(answer.headers['www-authenticate']).toBe('Bearer');
  });

  it.each([
    ['is no JWT', 'a.b.c'],
    ['has another secret', tokenOf(CLAIMS, 'another secret')],
    ['has no signature', tokenOf(CLAIMS, '', 'none')],
    ['has another algorithm', tokenOf(CLAIMS, undefined, 'HS512')],
    ['has expired', tokenOf({ ...CLAIMS, exp: 1 })],
    ['has no tenant', tokenOf({ sub: 'ana' })],
    ['has no subject', tokenOf({ tenant: 'acme' })],
    ['has a tenant that cannot be stored', tokenOf({ ...CLAIMS, tenant: 'a'.repeat(129) })],
  ])('refuses a token that %s', async (_title, token) => {
    const answer = await sample.client.post(
      LEDGERS,
      { name: 'Savings' },
      { authorization: `Bearer ${token}` },
    );
    expect(outcome(answer)).toBe('401 BEARER_TOKEN_INVALID');
  });

  it('serves health without a token', async () => {
    expect(await sample.client.get('/health')).toMatchObject({ status: 200, text: '{"status":"ok"}' });
  });

  it("shows a tenant nothing of another's, on any route", async () => {
    const { ana, bruno, stranger } = sample;
    const { path, entries } = await ana.ledger();
    await ana.post(entries, { amount: '5' });
    const answers = await Promise.all([
      ...['', '/history'].map((end) => stranger.get(path + end)),
      ...['', '/export', '/aip', '/offset', '/prefixed'].map((end) => stranger.get(entries + end)),
      ...['DELETE', 'LOCK', 'UNLOCK'].map((method) => stranger.send(method, path)),
      stranger.patch(path, { name: 'Mine' }),
      stranger.post(entries, { amount: '-5' }),
    ]);

    expect(tally(answers)).toEqual({ '404 LEDGER_NOT_FOUND': 12 });
    expect((await stranger.get(`${LEDGERS}?include_discarded=true`)).body).toMatchObject({
      data: [],
      pagination: { total_count: 0 },
    });
    expect(await bruno.data(path)).toMatchObject({ balance: '5', version: 2 });
  });

  it('keeps idempotency keys and page tokens to their caller, whichever token it holds', async () => {
    const tenant = randomUUID();
    const [ana, anaLater] = [
      sample.client.as({ sub: 'ana', tenant }),
      sample.client.as({ sub: 'ana', tenant, scope: 'new' }),
    ];
    const key = { 'idempotency-key': randomUUID() };
    const first = await ana.post(LEDGERS, { name: 'Savings' }, key);
    await ana.ledger();
    const next = `${LEDGERS}?page_token=${(await ana.get(`${LEDGERS}?page_size=1`)).body.pagination.next_page_token}`;

    expect((await anaLater.post(LEDGERS, { name: 'Savings' }, key)).text).toBe(first.text);
    expect((await sample.stranger.post(LEDGERS, { name: 'Savings' }, key)).text).not.toBe(first.text);
    expect(outcome(await anaLater.get(next))).toBe('200');
    expect(outcome(await sample.stranger.get(next))).toMatch('400 PAGE_TOKEN_INVALID');
  });

  it('gives debug only to a token with its scope', async () => {
    const allowed = await sample.client.as({ ...CLAIMS, scope: 'read guardia:debug' }).get(LEDGERS, DEBUG);
    expect(allowed.body.debug.trace_id).toBe(allowed.headers['x-grd-trace-id']);
    expect((await sample.ana.get(LEDGERS, DEBUG)).status).toBe(403);
  });

  it('has one demo caller and open debug without JWT_SECRET', async () => {
    const { client } = await sample.another({ JWT_SECRET: undefined });
    const { path } = await client.ledger();

    expect((await client.get(path, DEBUG)).body.debug).toBeDefined();
    expect(outcome(await client.send('LOCK', path))).toBe('200');
    expect(outcome(await sample.client.as({ sub: 'ana', tenant: 'demo' }).get(path))).toBe('200');
  });

  it('limits each caller, with Retry-After, and never limits health', async () => {
    const limited = await sample.another({ RATE_LIMIT: '3' });
    const answers = await times(5, () => sample.ana.at(limited).get(LEDGERS));

    expect(tally(answers)).toEqual({ '200': 3, '429 RATE_LIMIT_EXCEEDED': 2 });
    expect(answers.find(({ status }) => status === 429)!.headers['retry-after']).toMatch(
      /^([1-9]|[1-5]\d|60)$/,
    );
    expect(outcome(await sample.bruno.at(limited).get(LEDGERS))).toBe('200');
    expect(tally(await times(5, () => limited.client.get('/health')))).toEqual({ '200': 5 });
  });

  it('limits by address without JWT_SECRET, whatever X-Forwarded-For says', async () => {
    const { client } = await sample.another({ RATE_LIMIT: '2', JWT_SECRET: undefined });
    const answers = await times(3, (index) => client.get(LEDGERS, { 'x-forwarded-for': `192.0.2.${index}` }));
    expect(tally(answers)).toEqual({ '200': 2, '429 RATE_LIMIT_EXCEEDED': 1 });
  });

  describeWith('redis', 'with REDIS_URL', (redisUrl) => {
    it('shares the limit between instances, and counts apart while Redis is down', async () => {
      const relay = await startRelay(redisUrl);
      const env = { RATE_LIMIT: '4', REDIS_URL: relay.url };
      const instances = [await sample.another(env), await sample.another(env)];
      const allowed = async () => {
        const caller = sample.client.as({ sub: 'ana', tenant: randomUUID() });
        const counts = tally(await times(10, (index) => caller.at(instances[index % 2]!).get(LEDGERS)));
        expect(Object.keys(counts)).toEqual(['200', '429 RATE_LIMIT_EXCEEDED']);
        return counts['200'];
      };
      try {
        expect(await allowed()).toBe(4);
        relay.setUp(false);
        expect(await allowed()).toBe(8);
        // Nest has one logger in a process, so the last instance hears both.
        await eventually(() => instances[1]!.warnings.some((line) => line.includes('Redis is down')));
        relay.setUp(true);
        await eventually(async () => (await allowed()) === 4);
      } finally {
        await relay.close();
      }
    });
  });
});

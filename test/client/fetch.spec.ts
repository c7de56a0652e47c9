import { createGuardiaFetch, type GuardiaFetchOptions } from 'nestjs-guardia/client';
import { ADAPTERS, useApp } from '../support/app.js';
import { eventually } from '../support/waiting.js';
import { Service, withServer } from './support/service.js';

const URL = 'http://127.0.0.1/payments';
const UUID_V4 = /^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/;
const POST = { method: 'POST', body: '{"amount":5}', headers: { 'Content-Type': 'application/json' } };

type Answer = number | Error | Response;

const conflict = (reason: string) => Response.json({ errors: [{ reason }] }, { status: 409 });
const busy = (headers: Record<string, string>) => new Response(null, { status: 503, headers });

/** A client whose attempts get these answers, and then 200. Nothing is sent anywhere. */
function scripted(answers: Answer[], options: GuardiaFetchOptions = {}) {
  const sent: { key: string | null; type: string | null; body: string; at: number }[] = [];
  const fetch = createGuardiaFetch({
    baseDelayMs: 0,
    ...options,
    async fetch(input, init) {
      const [request, at] = [new Request(input, init), Date.now()];
      const [key, type] = ['idempotency-key', 'content-type'].map((name) => request.headers.get(name));
      sent.push({ key, type, body: request.body ? await request.text() : '', at });
      const answer = answers.shift() ?? 200;
      if (answer instanceof Error) throw answer;
      return typeof answer === 'number' ? new Response(null, { status: answer }) : answer;
    },
  });
  return { fetch, sent };
}

describe('the key', () => {
  it.each(['POST', 'put', 'PATCH', 'DELETE'])('is one for each %s, in all its attempts', async (method) => {
    const { fetch, sent } = scripted([503]);
    const init = { method, headers: new Headers() };
    await fetch(URL, init);
    await fetch(URL, init);
    const [first, retry, second] = sent.map(({ key }) => key);
    expect([first, retry, second]).toEqual([
      expect.stringMatching(UUID_V4),
      first,
      expect.stringMatching(UUID_V4),
    ]);
    expect(second).not.toBe(first);
  });

  it("is the caller's own if there is one, and absent from a read", async () => {
    const { fetch, sent } = scripted([503]);
    await fetch(URL, { method: 'POST', headers: [['idempotency-key', 'mine']] });
    await fetch(new Request(URL, { method: 'POST', headers: { 'Idempotency-Key': 'mine too' } }));
    await fetch(URL);
    expect(sent.map(({ key }) => key)).toEqual(['mine', 'mine', 'mine too', null]);
  });
});

describe('a retry', () => {
  it.each<[string, Answer]>([
    ['a lost connection', new TypeError('fetch failed')],
    ...[429, 502, 503, 504].map((status): [string, Answer] => [String(status), status]),
    ['a request in progress', conflict('IDEMPOTENT_REQUEST_IN_PROGRESS')],
    ['that in XML', new Response('<reason>IDEMPOTENT_REQUEST_IN_PROGRESS</reason>', { status: 409 })],
  ])('follows %s', async (_, answer) => {
    const { fetch, sent } = scripted([answer]);
    expect([(await fetch(URL, POST)).status, sent.length]).toEqual([200, 2]);
  });

  it.each<[string, Answer]>([
    ...[400, 401, 422, 500].map((status): [string, Answer] => [String(status), status]),
    ['another conflict', conflict('CONFLICTING_IDEMPOTENT_REQUEST')],
    ['a stored 503', busy({ 'Idempotent-Replayed': 'true' })],
    ['a Retry-After of an hour', busy({ 'Retry-After': '3600' })],
  ])('does not follow %s', async (_, answer) => {
    const { fetch, sent } = scripted([answer]);
    const { ok, bodyUsed } = await fetch(URL, POST);
    expect([ok, bodyUsed, sent.length]).toEqual([false, false, 1]);
  });

  it('ends after four attempts, with the last response or error', async () => {
    expect((await scripted([503, 503, 503, 429]).fetch(URL)).status).toBe(429);
    await expect(scripted([503, new TypeError('lost')], { maxAttempts: 2 }).fetch(URL)).rejects.toThrow(
      'lost',
    );
  });

  const stream = () => new Blob(['a=', '1']).stream();
  it.each<[string, () => Parameters<typeof fetch>]>([
    ['a stream', () => [URL, { method: 'POST', body: stream(), duplex: 'half' }]],
    ['a form', () => [URL, { method: 'POST', body: new URLSearchParams({ a: '1' }) }]],
    ['a Request', () => [new Request(URL, { method: 'POST', body: stream(), duplex: 'half' })]],
    ['a Request with options', () => [new Request(URL), { method: 'POST', body: 'a=1' }]],
  ])('sends %s again', async (_, call) => {
    const { fetch, sent } = scripted([503, 503, 503]);
    await fetch(...call());
    const type = new Request(...call()).headers.get('content-type');
    expect(sent).toMatchObject(Array(4).fill({ body: 'a=1', type, key: sent[0].key }));
    expect(sent[0].key).toMatch(UUID_V4);
  });

  it.each<[GuardiaFetchOptions['retryWrites'], string, number]>([
    [false, 'POST', 1],
    [false, 'GET', 2],
    [undefined, 'LOCK', 1],
    [({ method, url }) => method === 'POST' && url === URL, 'POST', 2],
    [({ method }) => method === 'POST', 'DELETE', 1],
  ])('with retryWrites %p makes of a %s %i attempts', async (retryWrites, method, attempts) => {
    const { fetch, sent } = scripted([503], { retryWrites });
    await fetch(URL, { method });
    expect(sent).toHaveLength(attempts);
  });

  it.each([{ maxAttempts: 0 }, { maxAttempts: NaN }, { baseDelayMs: -1 }, { maxDelayMs: Infinity }])(
    'is not set up with %p',
    (options) => expect(() => createGuardiaFetch(options)).toThrow(Object.keys(options)[0]),
  );
});

describe('the wait before a retry', () => {
  beforeEach(() => void jest.useFakeTimers({ now: Date.UTC(2026, 0, 1) }));
  afterEach(() => void jest.useRealTimers().restoreAllMocks());

  async function waitsOf(answers: Answer[], random: number, options: GuardiaFetchOptions = {}) {
    jest.spyOn(Math, 'random').mockReturnValue(random);
    const { fetch, sent } = scripted(answers, { baseDelayMs: 100, ...options });
    await Promise.all([fetch(URL), jest.runAllTimersAsync()]);
    return sent.slice(1).map(({ at }, index) => at - sent[index].at);
  }

  it('doubles, has a random part, and has a limit', async () => {
    expect(await waitsOf([503, 503, 503], 0)).toEqual([50, 100, 200]);
    expect(await waitsOf([503, 503, 503], 1, { maxDelayMs: 300 })).toEqual([100, 200, 300]);
  });

  it.each([
    [{ 'Retry-After': '2' }, 2050],
    [{ 'Retry-After': 'Thu, 01 Jan 2026 00:00:03 GMT' }, 3050],
    [{ 'Retry-After': 'Thu, 01 Jan 2026 09:00:03 GMT', Date: 'Thu, 01 Jan 2026 09:00:00 GMT' }, 3050],
    [{ 'Retry-After': 'soon' }, 50],
  ])('follows %j', async (headers, ms) => {
    expect(await waitsOf([busy(headers)], 0)).toEqual([ms]);
  });

  it.each(['options', 'Request'])('ends on an abort through the %s', async (place) => {
    const { fetch, sent } = scripted([busy({ 'Retry-After': '30' })]);
    const controller = new AbortController();
    const init = { signal: controller.signal };
    const outcome = (place === 'options' ? fetch(URL, init) : fetch(new Request(URL, init))).catch(
      (error) => error,
    );
    await jest.advanceTimersByTimeAsync(1000);
    controller.abort('enough');
    expect([jest.getTimerCount(), await outcome, sent.length]).toEqual([0, 'enough', 1]);
  });
});

it('returns a stream of rows before it has ended', () =>
  withServer(
    (_, response) => response.setHeader('Content-Type', 'application/x-ndjson').write('{}\n'),
    async (url) => expect((await createGuardiaFetch()(url)).status).toBe(200),
  ));

describe.each(ADAPTERS)('a payment on %s', (adapter) => {
  const service = new Service();
  const api = useApp(adapter, service.setup);
  beforeEach(() => service.reset());

  it('is made once when its response is cut off', async () => {
    service.responsesToLose = 2;
    const response = await createGuardiaFetch({ baseDelayMs: 1 })(`${api.url}/payments`, POST);
    expect([await response.json(), service.payments]).toEqual([{ data: { amount: 5 } }, [5]]);
    expect(response.headers.get('idempotent-replayed')).toBe('true');
  });

  it('is made once when the first attempt times out and is still running', async () => {
    const statuses: number[] = [];
    let timeouts = 1;
    const impatient: typeof fetch = async (input, init) => {
      const pending = fetch(input, init);
      if (timeouts-- > 0) {
        await eventually(() => service.payments.length > 0);
        throw new DOMException('Too slow.', 'TimeoutError');
      }
      statuses.push((await pending).status);
      return pending;
    };
    await createGuardiaFetch({ fetch: impatient, baseDelayMs: 1 })(`${api.url}/payments?takes_ms=900`, POST);
    expect([statuses[0], statuses.at(-1), service.payments]).toEqual([409, 201, [5]]);
  });
});

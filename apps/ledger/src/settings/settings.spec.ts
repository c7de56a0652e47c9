import { readSettings } from './settings.js';

const DATABASE_URL = 'postgres://localhost/ledger';
const [NEW, OLD] = ['n'.repeat(32), 'o'.repeat(32)];

describe('readSettings', () => {
  it('has defaults, and takes an empty value for an absent one', () => {
    expect(readSettings({ DATABASE_URL, PORT: '', JWT_SECRET: ' ' })).toEqual({
      port: 3000,
      host: '127.0.0.1',
      adapter: 'express',
      databaseUrl: DATABASE_URL,
      requestsPerMinute: 0,
    });
  });

  it('takes values as people write them', () => {
    const env = { PORT: ' 8080 ', HTTP_ADAPTER: 'Fastify', GUARDIA_TOKEN_SECRETS: `${NEW}, ${OLD},` };
    expect(
      readSettings({ ...env, DATABASE_URL: 'postgresql://me@/ledger?host=/run/postgresql' }),
    ).toMatchObject({
      port: 8080,
      adapter: 'fastify',
      tokenSecrets: [NEW, OLD],
    });
  });

  it.each([
    ['PORT', '80a'],
    ['PORT', '65536'],
    ['RATE_LIMIT', '-1'],
    ['RATE_LIMIT', '1.5'],
    ['HTTP_ADAPTER', 'koa'],
    ['DATABASE_URL', ''],
    ['DATABASE_URL', 'mysql://localhost/ledger'],
    ['REDIS_URL', 'localhost:6379'],
    ['GUARDIA_TOKEN_SECRETS', `${NEW},short`],
    ['GUARDIA_TOKEN_SECRETS', ','],
    ['BROKER_URL', 'kafka://localhost'],
  ])('refuses %s=%s in one line that names it', (name, value) => {
    expect(() => readSettings({ DATABASE_URL, [name]: value })).toThrow(new RegExp(`^${name} .*$`));
  });

  it('wants a URL and real secrets for a webhook, and quotes neither', () => {
    const env = { DATABASE_URL, WEBHOOK_URL: 'https://example.com/events' };
    const secret = `whsec_${'a'.repeat(32)}`;
    expect(readSettings({ ...env, WEBHOOK_SECRETS: ` ${secret}, ${secret}` }).webhook?.secrets).toEqual([
      secret,
      secret,
    ]);
    for (const WEBHOOK_SECRETS of [undefined, ',', `${secret},whsec_short`]) {
      expect(() => readSettings({ ...env, WEBHOOK_SECRETS })).toThrow(/^WEBHOOK_SECRETS (?!.*short).*$/);
    }
    expect(() => readSettings({ ...env, WEBHOOK_URL: 'ftp://host', WEBHOOK_SECRETS: secret })).toThrow(
      /^WEBHOOK_URL .*$/,
    );
  });

  it('never quotes a URL, which may hold a password', () => {
    expect(() => readSettings({ DATABASE_URL: 'postgres://me:se#cret@host/ledger' })).toThrow(
      /^(?!.*cret)DATABASE_URL/,
    );
  });

  it('names all that production lacks', () => {
    for (const NODE_ENV of ['production', ' Production ']) {
      expect(() => readSettings({ DATABASE_URL, NODE_ENV })).toThrow(
        /^JWT_SECRET .*\nGUARDIA_TOKEN_SECRETS .*$/,
      );
    }
  });
});

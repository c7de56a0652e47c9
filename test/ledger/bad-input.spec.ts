import { gzipSync } from 'node:zlib';
import { randomUUID } from 'node:crypto';
import supertest from 'supertest';
import { expectError } from '../support/expect-error.js';
import { LEDGERS, outcome } from './support/client.js';
import { describeSample } from './support/sample.js';

const VALID = '{"name":"Savings"}';

describeSample(
  'bad input',
  (sample) => {
    it.each([
      ['400 MALFORMED_JSON', '{"name":', {}],
      ['400 IDEMPOTENCY_KEY_REQUIRED', VALID, { 'idempotency-key': undefined }],
      ['400 IDEMPOTENCY_KEY_REQUIRED', VALID, { 'idempotency-key': 'first' }],
      ['400 INVALID_CONTENT_DIGEST', VALID, { 'content-digest': `sha-256=${'0'.repeat(64)}` }],
      ['400 INVALID_DEBUG_HEADER_VALUE', VALID, { 'x-grd-debug': 'yes' }],
      ['400 INVALID_METADATA_FORMAT', '{"name":"Savings","metadata":{"a":1}}', {}],
      ['400 INVALID_METADATA_LENGTH', `{"name":"Savings","metadata":{"a":"${'a'.repeat(11_000)}"}}`, {}],
      [
        '400 INVALID_EXTERNAL_ENTITY_ID_FORMAT',
        `{"name":"Savings","external_entity_id":"${'a'.repeat(37)}"}`,
        {},
      ],
      ['400', `[${VALID}]`, {}],
      ['400', 'null', {}],
      ['400', '', {}],
      ['400 PAYLOAD_TOO_DEEP', `{"name":${'['.repeat(100)}${']'.repeat(100)}}`, {}],
      ['406', VALID, { accept: 'text/csv' }],
      ['413 PAYLOAD_TOO_LARGE', `{"name":"${'a'.repeat(1024 * 1024)}"}`, {}],
      ['415 UNSUPPORTED_MEDIA_TYPE', VALID, { 'content-type': 'text/csv' }],
    ])('answers %s to POST number %#, and writes nothing', async (expected, body, headers) => {
      expect(outcome(await sample.client.post(LEDGERS, body, headers))).toMatch(new RegExp(`^${expected}`));
      expect(await sample.client.data(`${LEDGERS}?name=Savings`)).toEqual([]);
    });

    it.each([
      ['?order_by=name', '400 ORDER_BY_INVALID'],
      ['?sort=up', '400 SORT_INVALID'],
      ['?page_size=0', '400 PAGE_SIZE_INVALID'],
      ['?page_size=101', '400 PAGE_SIZE_TOO_LARGE'],
      ['?page_token=AAAA', '400 PAGE_TOKEN_INVALID'],
      ['?filter=colour=red', '400 FILTER_INVALID'],
      ['?colour=red', '400'],
      ['/a%00b', '4'],
    ])('answers GET %s with %s', async (end, expected) => {
      expect(outcome(await sample.client.get(LEDGERS + end))).toMatch(new RegExp(`^${expected}`));
    });

    it('refuses a page token that was tampered with or has expired', async () => {
      const { client } = sample;
      await Promise.all([client.ledger(), client.ledger()]);
      const token: string = (await client.get(`${LEDGERS}?page_size=1`)).body.pagination.next_page_token;
      const tampered = token.slice(0, 30) + (token[30] === 'A' ? 'B' : 'A') + token.slice(31);
      const follow = async (each: string) => outcome(await client.get(`${LEDGERS}?page_token=${each}`));

      expect(await follow(token)).toBe('200');
      expect(await follow(tampered)).toBe('400 PAGE_TOKEN_INVALID page_token');
      const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 31 * 60_000);
      expect(await follow(token).finally(() => clock.mockRestore())).toBe(
        '400 PAGE_TOKEN_EXPIRED page_token',
      );
    });

    it('refuses a malformed If-Match', async () => {
      const { path } = await sample.client.ledger();
      expect(outcome(await sample.client.delete(path, { 'if-match': 'latest' }))).toMatch(
        '400 INVALID_IF_MATCH',
      );
    });

    it('gives an unknown route the same form of error', async () => {
      expectError(await supertest(sample.url).get('/api/v1/accounts'), 'ERR404_NOT_FOUND', 'ROUTE_NOT_FOUND');
    });

    it('reports all faults together, in the language asked for', async () => {
      const sent = { name: 'a', description: 'b' };
      const { body, headers } = await sample.client.post(LEDGERS, sent, { 'accept-language': 'pt' });

      expect(headers['content-language']).toBe('pt-BR');
      expect(body.errors.map((each: any) => each.message)).toEqual([
        'name deve ser um texto de 3 a 128 caracteres.',
        'description deve ser um texto de 3 a 256 caracteres, ou null.',
      ]);
    });

    it('takes a gzipped body with a byte-order mark and a charset', async () => {
      const response = await fetch(sample.url + LEDGERS, {
        method: 'POST',
        headers: {
          'content-type': 'application/json; charset=UTF-8',
          'content-encoding': 'gzip',
          'idempotency-key': randomUUID().toUpperCase(),
        },
        body: gzipSync('\ufeff{"name":"Poupança"}'),
      });
      expect(await response.json()).toMatchObject({ data: { name: 'Poupança' } });
    });
  },
  { JWT_SECRET: undefined },
);

import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { GuardiaError } from '#core';
import type { Page } from '../query/page.js';
import { standaloneList, type StandaloneOptions } from '../route/standalone-list.js';

const SECRET = 'a-secret-of-thirty-two-characters';
const OTHER_SECRET = 'another-secret-of-thirty-two-characters';
const MINUTE_MS = 60_000;

const listWith = (options: StandaloneOptions = {}) =>
  standaloneList({ tokenSecrets: SECRET, filterable: { fields: { name: 'string' } }, ...options });

function pageEndingAt(end: (string | null)[]): Page<unknown> {
  return { items: [{}], total: 7, hasNext: true, hasPrevious: false, start: end, end };
}

function nextToken(
  list = listWith(),
  search = '',
  end: (string | null)[] = ['boundary-value', null],
): string {
  return (list.read(search).answer(pageEndingAt(end)).body.pagination as any).next_page_token;
}

const refused = (reason: string) => expect.objectContaining({ reason });

/** Text that does not compress. */
const noise = (length: number) =>
  createHash('shake256', { outputLength: length }).update('seed').digest('base64').slice(0, length);

describe('page tokens', () => {
  afterEach(() => jest.restoreAllMocks());

  it('are URL-safe and show nothing of their content', () => {
    const token = nextToken();
    expect(token).toMatch(/^[\w-]+$/);
    expect(Buffer.from(token, 'base64url').toString('latin1')).not.toMatch(/boundary-value|created_at/);
  });

  it.each([
    [
      'plain',
      'AcKdx7oXcL1dgaAFUJ6nm4D080AM0dzV-u0_ZCg-BJbGdaqAdwfny25BCa3Gb44T9Gw0sNvY6hrSWTG7SbW9j-RtrTVw5baBywsBGpk_Jo_ZIkrzSOp73VFsDl7B8YKzFtjKw7ZDWpCOW37TJudxgDIW7ajT',
      ['2026-01-31 08:30:00.123456+00', null],
    ],
    [
      'deflated',
      'AcKdx7qaiZQd55N6mCYT_wKw_oNIl3Wi8adI9GWEDRFuDT46IEK2gobM6gZtldy_q_O19VFWwDQypvQjYQZpTamDdgpAaYuuUTwj_iTiaUA55FnLoBeklVuv65W3uSWg5n013JYD_T30x6hBm6ouZD2wTny75IEZwqMQvrbV',
      ['x'.repeat(5000)],
    ],
  ])('open in the %s form of format 1', (_form, token, boundary) => {
    jest.spyOn(Date, 'now').mockReturnValue(Date.parse('2026-01-31T09:00:00Z'));
    expect(listWith().read(`name=a&page_token=${token}`).query).toMatchObject({
      order: [{ field: 'created_at', direction: 'desc' }],
      size: 3,
      position: { kind: 'after', boundary },
      total: 'none',
    });
  });

  it('are refused after a change to any one character', () => {
    const list = listWith();
    const token = nextToken(list);
    const changed = [...token].map(
      (sign, at) => token.slice(0, at) + (sign === 'A' ? 'B' : 'A') + token.slice(at + 1),
    );
    for (const text of [...changed, `${token}=`, `${token}A`, `.${token}`, token.slice(0, -1)]) {
      expect(() => list.read(`page_token=${text}`)).toThrow(refused('PAGE_TOKEN_INVALID'));
    }
  });

  it('each last 30 minutes from their own issue', () => {
    const list = listWith();
    const now = jest.spyOn(Date, 'now').mockReturnValue(0);
    const first = nextToken(list);
    now.mockReturnValue(30 * MINUTE_MS - 1);
    const second = nextToken(list, `page_token=${first}`, ['further']);
    now.mockReturnValue(30 * MINUTE_MS);
    expect(() => list.read(`page_token=${first}`)).toThrow(refused('PAGE_TOKEN_EXPIRED'));
    now.mockReturnValue(59 * MINUTE_MS);
    expect(list.read(`page_token=${second}`).query.position.kind).toBe('after');
  });

  it('are not issued for a page that ends where it started', () => {
    expect(() => nextToken(listWith(), `page_token=${nextToken()}`)).toThrow('does not advance');
  });

  it('survive a rotation of secrets until the old one is removed', () => {
    const old = nextToken();
    const rotated = listWith({ tokenSecrets: [OTHER_SECRET, SECRET] });
    const finished = listWith({ tokenSecrets: [OTHER_SECRET] });
    const fresh = nextToken(rotated, `page_token=${old}`, ['further']);
    expect(finished.read(`page_token=${fresh}`).query.position.kind).toBe('after');
    expect(() => finished.read(`page_token=${old}`)).toThrow(refused('PAGE_TOKEN_INVALID'));
  });

  it.each([
    ` ${OTHER_SECRET} , ${SECRET} `,
    `${SECRET}\r`,
    `"${OTHER_SECRET},${SECRET}"\r\n`,
    `'${OTHER_SECRET}', '${SECRET}',`,
    `${OTHER_SECRET}\n${SECRET}`,
  ])('are opened by secrets written as %j', (tokenSecrets) => {
    expect(listWith({ tokenSecrets }).read(`page_token=${nextToken()}`).query.position.kind).toBe('after');
  });

  it('follow a route that changed after their issue', () => {
    const before = listWith({ sortable: { fields: ['created_at', 'paid_at'] } });
    const large = nextToken(before, 'page_size=100');
    expect(listWith({ maxPageSize: 50 }).read(`page_token=${large}`).query.size).toBe(50);
    const byPayment = nextToken(before, 'order_by=paid_at');
    expect(() => listWith().read(`page_token=${byPayment}`)).toThrow(refused('PAGE_TOKEN_INVALID'));
  });

  it('are never issued longer than they are taken', () => {
    const list = listWith();
    const outcomes = new Set<string>();
    for (let length = 2900; length < 3100; length++) {
      const boundary = [noise(length)];
      let token: string;
      try {
        token = nextToken(list, '', boundary);
      } catch (error) {
        outcomes.add((error as GuardiaError).reason);
        continue;
      }
      outcomes.add('issued');
      expect(list.read(`page_token=${token}`).query.position).toEqual({ kind: 'after', boundary });
    }
    expect([...outcomes]).toEqual(['issued', 'SORT_VALUE_TOO_LONG']);
  });

  it('name the limit when one is too long', () => {
    expect(() => listWith().read(`page_token=${'A'.repeat(4097)}`)).toThrow('at most 4096 characters');
  });

  it('carry any boundary unchanged', () => {
    const list = listWith();
    const part = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom(null, '\ud800', '\0', ''));
    fc.assert(
      fc.property(fc.array(part, { minLength: 1, maxLength: 6 }), (boundary) => {
        const { position } = list.read(`page_token=${nextToken(list, '', boundary)}`).query;
        expect(position).toEqual({ kind: 'after', boundary });
      }),
      { seed: 6, numRuns: 300 },
    );
  });

  it('give a 400 for random text and for random bytes behind a real header', () => {
    const list = listWith();
    const header = Buffer.from(nextToken(list), 'base64url').subarray(0, 5);
    const forged = fc
      .uint8Array({ maxLength: 80, size: 'max' })
      .map((bytes) => Buffer.concat([header, bytes]));
    const text = fc.oneof(
      forged.map((bytes) => bytes.toString('base64url')),
      fc.string({ unit: 'binary' }).filter((value) => value.trim() !== ''),
    );
    fc.assert(
      fc.property(text, (token) => {
        expect(() => list.read(`page_token=${encodeURIComponent(token)}`)).toThrow(
          refused('PAGE_TOKEN_INVALID'),
        );
      }),
      { seed: 6, numRuns: 2000 },
    );
  });
});

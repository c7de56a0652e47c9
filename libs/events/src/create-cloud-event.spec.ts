import { Exclude } from 'class-transformer';
import { contextStorage } from '#core';
import { UUID_V7 } from '../../../test/support/expect-error.js';
import { createCloudEvent } from './create-cloud-event.js';

class Ledger {
  entity_type = 'LEDGER';
  entity_id = '0199aaaa-0000-7000-8000-000000000001';
  balance = 2n ** 60n;
  created_at = new Date(0);
  @Exclude() secret = 'hidden';
  history = [{ version: 1 }];
}

const plain = {
  entity_type: 'LEDGER',
  entity_id: '0199aaaa-0000-7000-8000-000000000001',
  balance: '1152921504606846976',
  created_at: '1970-01-01T00:00:00.000Z',
};

const create = (changes = {}) =>
  createCloudEvent({
    name: 'created',
    entity: new Ledger(),
    source: 'https://api.test/ledgers/1',
    ...changes,
  });

describe('createCloudEvent', () => {
  it("has every attribute of the standard, with the request's ids in canonical form", () => {
    const context = { traceId: 'trace', correlationId: 'A'.repeat(32), idempotencyKey: 'B'.repeat(32) };
    expect(contextStorage.run(context, create)).toStrictEqual({
      specversion: '1.0',
      id: expect.stringMatching(UUID_V7),
      source: 'https://api.test/ledgers/1',
      type: 'event.guardia.ledger.created',
      subject: `ledger/${plain.entity_id}`,
      time: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/),
      datacontenttype: 'application/json',
      idempotencykey: 'bbbbbbbb-bbbb-bbbb-bbbb-bbbbbbbbbbbb',
      traceid: 'trace',
      correlationid: 'aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa',
      data: plain,
    });
  });

  it('makes its own ids outside a request', () => {
    const event = create();
    expect(event.idempotencykey).toBe(event.id);
    expect(event.traceid).toMatch(UUID_V7);
    expect(event.correlationid).toMatch(UUID_V7);
  });

  it("hides excluded fields and entities' history at any depth, and keeps the app's own `history`", () => {
    const data = { ledgers: [new Ledger()], history: 'good' };
    expect(create({ data }).data).toEqual({ ledgers: [plain], history: 'good' });
  });

  it('writes a value as its toJSON says', () => {
    class Money {
      digits = [1, 5];
      toJSON = () => this.digits.join('.');
    }
    class Decimal {
      digits = [2, 5];
      toJSON() {
        return this.digits.join('.');
      }
    }
    expect(create({ data: { fee: new Money(), rate: new Decimal() } }).data).toEqual({
      fee: '1.5',
      rate: '2.5',
    });
  });

  it('is not changed by what happens to the entity afterwards', () => {
    const data = { tags: ['a'] };
    const event = create({ data });
    data.tags.push('b');
    expect(event.data).toEqual({ tags: ['a'] });
  });

  it('stays under 64 KB, counted in bytes', () => {
    const room = 65_535 - JSON.stringify(create({ data: { text: '' } })).length;
    expect(create({ data: { text: 'a'.repeat(room) } }).data.text).toHaveLength(room);
    expect(() => create({ data: { text: `é${'a'.repeat(room - 1)}` } })).toThrow(
      /65536 bytes.*`data` smaller/,
    );
  });

  it('makes a URI of its source, and keeps the escapes that it has', () => {
    expect(create({ source: '/ledgers/ação 5%/a%20b' }).source).toBe('/ledgers/a%C3%A7%C3%A3o%205%25/a%20b');
  });

  it.each([
    [{ name: 'was created' }, 'the name "was created"'],
    [{ name: '*' }, 'the name "*"'],
    [{ name: 'a..b' }, 'the name "a..b"'],
    [{ source: '' }, 'the source'],
    [{ entity: { entity_id: '1' } }, 'the entity_type'],
    [{ entity: { entity_type: 'LEDGER' } }, 'the entity_id'],
  ])('refuses %j', (changes, cause) => {
    expect(() => create(changes)).toThrow(cause);
  });
});

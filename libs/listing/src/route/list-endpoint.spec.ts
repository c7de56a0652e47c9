import fc from 'fast-check';
import { GuardiaError } from '#core';
import { standaloneList, type StandaloneOptions } from './standalone-list.js';

const listWith = (options: StandaloneOptions = {}) =>
  standaloneList({
    tokenSecrets: 'a-secret-of-thirty-two-characters',
    sortable: { fields: ['created_at', 'name'], temporalOnly: false },
    filterable: { fields: { name: 'string', created_at: 'timestamp', day: 'date', size: 'number' } },
    offers: ['include_discarded', 'entity_ids', 'external_entity_ids', '$metadata'],
    ...options,
  });

const filterOf = (search: string, options?: StandaloneOptions) => listWith(options).read(search).query.filter;
const ID = '0194f3a2-7b1c-7def-8abc-0123456789ab';
const OTHER_ID = '0194f3a2-7b1c-7def-8abc-0123456789ac';

describe('query strings as people send them', () => {
  it.each([
    ['name=a+b', 'a b'],
    ['name=a%20b', 'a b'],
    ['name=a%2Bb', 'a+b'],
    ['+name+=%20a%09', 'a'],
    ['name=100%', '100%'],
    ['name=%zz%C3%A9', '%zzé'],
    ['name=Jos\xc3\xa9', 'José'],
    ['name=a=b', 'a=b'],
    ['name=null', 'null'],
    ['&&name=&name=a&filter=&unknown=&', 'a'],
    ['created_at=2026-01-01T10:00:00+03:00', '2026-01-01T07:00:00Z'],
    ['filter=created_at=2026-01-01T10:00:00+03:00', '2026-01-01T07:00:00Z'],
  ])('reads %s', (search, value) => {
    expect(filterOf(search)).toMatchObject({ kind: 'compare', operator: '=', value });
  });

  it.each([
    ['name=Jos%E9', 'UTF-8'],
    ['filter=name=%ED%A0%80', 'UTF-8'],
    ['name=a%00', 'without NUL'],
    ['name', 'a value'],
    ['$metadata.a%00=b', 'without NUL'],
    ['$metadata.a=%00', 'without NUL'],
    ['$metadata.=b', 'no parameter'],
    ['$metadata[]=b', '$metadata.<key>'],
    ['external_entity_ids=a%00', 'ids separated by commas'],
    ['entity_ids=,', 'UUIDs'],
    [`entity_ids=${ID},7`, 'UUIDs'],
    ['include_discarded=maybe', 'true, false'],
    ['include_discarded=true&include_discarded=false', 'once'],
    [`external_entity_ids=${[...Array(201).keys()]}`, 'limit of 200'],
    [[...Array(201).keys()].map((n) => `size=${n}`).join('&'), 'limit of 200'],
    [[...Array(65).keys()].map((n) => `$metadata.k${n}=v`).join('&'), 'limit of 64'],
    [`name=${'a'.repeat(4097)}`, 'limit of 4096'],
  ])('refuses bad input %#', (search, message) => {
    expect(() => filterOf(search)).toThrow(message);
  });

  it('takes a repeated field as any of its values, and NULL where it cannot be text', () => {
    expect(filterOf('size=1&size=2&size=NULL')).toMatchObject({
      kind: 'or',
      operands: [{ kind: 'in', values: [1, 2] }, { kind: 'null' }],
    });
  });

  it('turns the entity parameters into conditions', () => {
    const search = `entity_ids=${ID.toUpperCase()},+${OTHER_ID.replaceAll('-', '')},&external_entity_ids=a&external_entity_ids=b&%24metadata.cost.centre=x&include_discarded=TRUE`;
    expect(listWith().read(search).query).toMatchObject({
      includeDiscarded: true,
      filter: {
        kind: 'and',
        operands: [
          { kind: 'in', field: 'entity_id', type: 'uuid', values: [ID, OTHER_ID] },
          { kind: 'in', field: 'external_entity_id', type: 'string', values: ['a', 'b'] },
          { kind: 'compare', field: '$metadata.cost.centre', type: 'string', operator: '=', value: 'x' },
        ],
      },
    });
    expect(listWith().read('include_discarded=false').query).not.toHaveProperty('includeDiscarded');
  });

  it.each(['include_discarded=true', `entity_ids=${ID}`, 'external_entity_ids=a', '$metadata.a=b'])(
    'refuses %s where the route does not offer it',
    (search) => {
      expect(() => filterOf(search, { offers: [] })).toThrow('no parameter');
    },
  );

  it.each([
    ['name=a*b%3F', { kind: 'match', pattern: [{ text: 'a' }, 'any', { text: 'b?' }] }],
    ['name=a%5C*', { kind: 'compare', value: 'a*' }],
    ['name=Wait...', { kind: 'compare', value: 'Wait...' }],
    ['name=a%5C.%5C.b', { kind: 'compare', value: 'a..b' }],
    ['name=C:%5Cdir', { kind: 'compare', value: 'C:\\dir' }],
    ['name=a..c', { operands: [{ value: 'a' }, { value: 'c' }] }],
    [
      'size=-1.5+..+2',
      {
        operands: [
          { operator: '>=', value: -1.5 },
          { operator: '<=', value: 2 },
        ],
      },
    ],
    ['day=2009-01-01..', { operator: '>=', value: '2009-01-01' }],
    ['day=..2009-01-01', { operator: '<=', value: '2009-01-01' }],
    ['size=1..2&size=5', { kind: 'or', operands: [{ kind: 'and' }, { value: 5 }] }],
  ])('reads %s in the prefixed convention', (search, filter) => {
    expect(filterOf(search, { convention: 'prefixed' })).toMatchObject(filter);
  });

  it.each(['guardia', 'aip', 'offset', 'prefixed'] as const)(
    'gives a query or a 400 for random ones in %s',
    (convention) => {
      const list = listWith({ convention });
      const names = `page_size page_token order_by sort filter count limit offset showall _page _page_len _order name
      created_at day size entity_ids external_entity_ids $metadata.a include_discarded __proto__ constructor`;
      const pieces =
        "name created_at desc : , + = .. * %5C % %00 %FF 0 1 -1 1e9 2026-01-01 T10:00:00 Z ( ' \xe9";
      const value = fc.array(fc.oneof(fc.constantFrom(...pieces.split(' ')), fc.string({ maxLength: 2 })), {
        maxLength: 4,
      });
      const pair = fc
        .tuple(fc.constantFrom(...names.split(/\s+/)), value)
        .map(([name, parts]) => `${name}=${parts.join('')}`);
      const outcomes = { read: 0, refused: 0 };
      fc.assert(
        fc.property(fc.array(pair, { minLength: 1, maxLength: 3 }), (pairs) => {
          try {
            list.read(pairs.join('&'));
            outcomes.read++;
          } catch (error) {
            if (!(error instanceof GuardiaError) || error.getStatus() !== 400) throw error;
            outcomes.refused++;
          }
        }),
        { seed: 10, numRuns: 2000 },
      );
      expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(100);
    },
  );
});

import fc from 'fast-check';
import { GuardiaError, isStorableText, toErrorItem } from '#core';
import { listLimits } from '../list-limits.js';
import type { FieldType, Filter } from '../query/filter.js';
import { parseFilter } from './parse-filter.js';

const TYPES: Record<string, FieldType> = {
  status: ['PENDING', 'SETTLED', 'FAILED'],
  description: 'string',
  notes: 'string',
  order: 'number',
  amount: 'bigint',
  rate: 'decimal',
  active: 'boolean',
  created_at: 'timestamp',
  settled_at: 'timestamp',
  day: 'date',
  id: 'uuid',
};
const fields = new Map(Object.entries(TYPES).map(([field, type]) => [field, { field, type }]));
const parse = (text: string, explicitGrouping = false) =>
  parseFilter(text, { fields, limits: listLimits(), parameter: 'filter', explicitGrouping });

/** The tree in a short form, with every group in parentheses. */
function show(filter: Filter): string {
  if ('operands' in filter) return `(${filter.operands.map(show).join(` ${filter.kind} `)})`;
  if (filter.kind === 'not') return `not ${show(filter.operand)}`;
  if (filter.kind === 'null') return `${filter.field} is null`;
  const casing = filter.ignoreCase ? '[c]' : '';
  if (filter.kind === 'compare')
    return `${filter.field} ${filter.operator}${casing} ${JSON.stringify(filter.value)}`;
  if (filter.kind === 'in') return `${filter.field} in${casing} ${JSON.stringify(filter.values)}`;
  const parts = filter.pattern.map((part) => (typeof part === 'string' ? `<${part}>` : part.text));
  return `${filter.field} match${casing} ${parts.join('')}`;
}

function refusal(text: string, explicitGrouping = false): GuardiaError {
  try {
    parse(text, explicitGrouping);
  } catch (error) {
    expect(error).toMatchObject({ reason: 'FILTER_INVALID', status: 400, faults: [{ field: 'filter' }] });
    return error as GuardiaError;
  }
  throw new Error(`Accepted: ${text}`);
}

describe('the filter language', () => {
  it('gives a typed tree', () => {
    expect(parse('amount != 5')).toEqual({
      kind: 'not',
      operand: { kind: 'compare', field: 'amount', type: 'bigint', operator: '=', value: '5' },
    });
  });

  it.each([
    [
      'status=SETTLED AND created_at>=2026-01-01',
      '(status = "SETTLED" and created_at >= "2026-01-01T00:00:00Z")',
    ],
    ['status=SETTLED;amount<500', '(status = "SETTLED" and amount < "500")'],
    [
      `(status == 'FAILED' || amount BETWEEN {1, 10}) && NOT description BEGINSWITH[c] "test"`,
      '((status = "FAILED" or (amount >= "1" and amount <= "10")) and not description match[c] test<any>)',
    ],
    [
      "status IN {'PENDING', 'FAILED'} AND settled_at == NULL",
      '(status in ["PENDING","FAILED"] and settled_at is null)',
    ],
    ['order<>1', 'not order = 1'],
    ['order>1;order=>2;order<=3;order=<4', '(order > 1 and order >= 2 and order <= 3 and order <= 4)'],
    ['order=1 or order=2 and not order=3', '(order = 1 or (order = 2 and not order = 3))'],
    ['!order=1&&order=2||order=3', '((not order = 1 and order = 2) or order = 3)'],
    ['nOt(order=1 Or notes=a)aNd order iN(2,3)', '(not (order = 1 or notes = "a") and order in [2,3])'],
    ['order NOT IN {1, 2}', 'not order in [1,2]'],
    ['order in {1, nil, 1}', '(order = 1 or order is null)'],
    ['order != null', 'not order is null'],
    ['\n notes\t=\r\na ', 'notes = "a"'],
    ['notes endswith x', 'notes match <any>x'],
    ["notes contains '100%_*'", 'notes match <any>100%_*<any>'],
    ["notes contains ''", 'notes match <any>'],
    [String.raw`notes like 'a**b?\*\?%'`, 'notes match a<any>b<one>*?%'],
    ['notes ==[c] Ünï', 'notes =[c] "Ünï"'],
    ['notes IN[C] {a, b}', 'notes in[c] ["a","b"]'],
    ['status =[c] settled', 'status = "SETTLED"'],
    ['notes = OR or notes = and', '(notes = "OR" or notes = "and")'],
    ["notes = 'NULL'", 'notes = "NULL"'],
    ['notes = true;notes = 007', '(notes = "true" and notes = "007")'],
    [String.raw`notes = 'it\'s "\u00e9" \\ \n'`, String.raw`notes = "it's \"é\" \\ \n"`],
    [`notes = "x'; DROP TABLE t; --"`, `notes = "x'; DROP TABLE t; --"`],
    ['active in {true, YES, 1}', 'active = true'],
    ['active in {FALSE, no, 0}', 'active = false'],
    ["order in {-1.5, +2, 1e3, .5, '7', -0}", 'order in [-1.5,2,1000,0.5,7,0]'],
    [
      'amount in {9007199254740993, -9223372036854775808, +007}',
      'amount in ["9007199254740993","-9223372036854775808","7"]',
    ],
    [
      'rate in {0.10000000000000000001, -.5, 010, -0.0}',
      'rate in ["0.10000000000000000001","-0.5","10","0.0"]',
    ],
    ['day = 2024-02-29', 'day = "2024-02-29"'],
    ['id = 0194F3A27B1C7DEF8ABC0123456789AB', 'id = "0194f3a2-7b1c-7def-8abc-0123456789ab"'],
    ['created_at = 2026-01-01T01:30:00.123450+03:00', 'created_at = "2025-12-31T22:30:00.12345Z"'],
    ['created_at = 2026-01-01t10:00:00-0300', 'created_at = "2026-01-01T13:00:00Z"'],
    [
      'created_at > 2026-01-01T10:00:00 03:00 AND order=1',
      '(created_at > "2026-01-01T07:00:00Z" and order = 1)',
    ],
    ["created_at > '2026-01-01 10:00:00 03:00'", 'created_at > "2026-01-01T07:00:00Z"'],
    ['created_at >= 2026-01-01T10:00:00.123456789Z', 'created_at > "2026-01-01T10:00:00.123456Z"'],
    ['created_at < 2026-01-01T10:00:00.1234567Z', 'created_at <= "2026-01-01T10:00:00.123456Z"'],
    ['created_at = 2026-01-01T10:00:00.123456000Z', 'created_at = "2026-01-01T10:00:00.123456Z"'],
  ])('reads %s', (text, tree) => {
    expect(show(parse(text))).toBe(tree);
  });

  it.each([
    ['order=1 AND colour=red', 13, 'one of: status, description'],
    ['__proto__=1', 1, 'one of: status'],
    ["SOME notes = 'a'", 1, 'one of: status'],
    ['order=1 AND', 12, 'one of: status'],
    ['()', 2, 'one of: status'],
    ['status=settled', 8, 'one of: PENDING, SETTLED, FAILED'],
    ['status>PENDING', 7, 'one of: =, !=, IN.'],
    ['amount CONTAINS 1', 8, '>=, BETWEEN.'],
    ["notes MATCHES 'a.*'", 7, 'CONTAINS, LIKE'],
    ['notes constructor a', 7, 'CONTAINS, LIKE'],
    ['active', 7, 'one of: ='],
    ['notes LIKE[cd] a', 11, '[c]'],
    ['order =[c] 1', 8, 'a number'],
    ['notes=', 7, 'a value'],
    ['notes=“a”', 7, 'a value'],
    ['notes=two words', 11, 'needs straight quotes'],
    ['notes=a & order=1', 9, 'AND, OR or the end'],
    ['(order=1', 9, 'AND, OR or ")"'],
    ['order=1)', 8, 'the end'],
    ["notes='open", 12, 'a closing quote'],
    [String.raw`notes='C:\dir'`, 10, '\\\\'],
    ["notes='a\0'", 7, 'without NUL'],
    ["notes CONTAINS '\ud800'", 16, 'UTF-8'],
    [String.raw`notes>'\u0000'`, 7, 'without NUL'],
    ['order < NULL', 9, 'other than NULL'],
    ['order IN {}', 11, 'a value'],
    ['order IN 1', 10, '"{"'],
    ['order IN {1, 2)', 15, '"}"'],
    ['order BETWEEN {1}', 17, '","'],
    ['order BETWEEN {1, 2, 3}', 20, '"}"'],
    ['order=9007199254740993', 7, 'a number'],
    ['order=1e999', 7, 'a number'],
    ['order=0x10', 7, 'a number'],
    ['amount=1.5', 8, 'a whole number'],
    ['amount=9223372036854775808', 8, 'to 9223372036854775807'],
    ['rate=1e3', 6, 'a decimal'],
    ['active=2', 8, 'true, false'],
    ['day=2026-02-30', 5, 'a date'],
    ['day=0000-01-01', 5, 'a date'],
    ['id=12', 4, 'a UUID'],
    ['created_at>2026-01-01T10:00:00', 12, 'with its offset'],
    ['created_at>2026-01-01T24:00:00Z', 12, 'with its offset'],
    ['created_at>9999-12-31T23:00:00-03:00', 12, 'with its offset'],
    ['created_at=2026-01-01T10:00:00.1234567Z', 12, 'six decimals'],
  ])('refuses %j at position %d', (text, position, expected) => {
    const { message } = refusal(text);
    expect(message).toContain(`at position ${position}.`);
    expect(message.slice(message.indexOf('Expected'))).toContain(expected);
  });

  it('words the whole message in the language asked for', () => {
    expect(toErrorItem(refusal('day=').faults[0]!, 'pt-BR').message).toBe(
      'O filtro tem seu fim na posição 5. Esperava-se um valor.',
    );
  });

  it('can ask for parentheses where AND meets OR', () => {
    expect(refusal('order=1 AND order=2 OR order=3', true).message).toContain('position 21');
    expect(refusal('order=1 OR order=2;order=3', true).message).toContain('position 19');
    expect(show(parse('(order=1 AND order=2) OR order=3', true))).toBe(
      '((order = 1 and order = 2) or order = 3)',
    );
  });

  it.each<[number, string, (count: number) => string]>([
    [4096, 'characters', (count) => 'notes='.padEnd(count, 'a')],
    [64, 'comparisons', (count) => Array(count).fill('order BETWEEN {1,2}').join(';')],
    [16, 'levels', (count) => `${'('.repeat(count)}order=1${')'.repeat(count)}`],
    [16, 'levels', (count) => `${'!'.repeat(count)}order=1`],
    [16, 'levels', (count) => `${'NOT ('.repeat(count)}order=1${')'.repeat(count)}`],
    [200, 'values in a set', (count) => `order IN {${[...Array(count).keys()]}}`],
  ])('takes %d %s and no more', (max, unit, build) => {
    expect(parse(build(max))).toHaveProperty('kind');
    expect(refusal(build(max + 1)).message).toContain(`limit of ${max} ${unit}`);
  });

  it('reads back any text that was quoted as JSON', () => {
    const texts = fc
      .string({ unit: 'binary' })
      .filter((text) => isStorableText(text) && !/[\b\f]/.test(text));
    fc.assert(
      fc.property(texts, (value) => {
        expect(parse(`notes = ${JSON.stringify(value)}`)).toMatchObject({ value });
      }),
      { seed: 9, numRuns: 500 },
    );
  });

  it('gives a tree or a 400 for random text', () => {
    const words = `= != < >= IN BETWEEN LIKE CONTAINS NOT ! AND OR ; ( ) { } , [c] ' " \\ * ? NULL 1 -2.5 SETTLED \0 \ud83d`;
    const times = [
      '2026-01-31',
      '2026-13-01T10:00:00Z',
      '2026-01-01T10:00:00 03:00',
      '0001-01-01T00:00:00+01:00',
    ];
    const valid = ['order=1', "notes LIKE 'a*'", 'day IN {2026-01-01}', ' AND ', ' OR '];
    const piece = fc.oneof(
      fc.constantFrom(...fields.keys(), ...words.split(' '), ...times),
      fc.constantFrom(...valid),
      fc.string({ unit: 'binary', maxLength: 3 }),
    );
    const outcomes = { parsed: 0, refused: 0 };
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 7 }), fc.constantFrom('', ' '), (pieces, glue) => {
        try {
          parse(pieces.join(glue));
          outcomes.parsed++;
        } catch (error) {
          if (!(error instanceof GuardiaError) || error.getStatus() !== 400) throw error;
          outcomes.refused++;
        }
      }),
      { seed: 9, numRuns: 10_000 },
    );
    expect(Math.min(outcomes.parsed, outcomes.refused)).toBeGreaterThan(100);
  });
});

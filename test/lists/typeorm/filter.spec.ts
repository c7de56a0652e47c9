import fc from 'fast-check';
import { EntitySchema } from 'typeorm';
import type { FieldType, Filter } from '#listing';
import { describeDatabases, type DatabaseKind } from '../../support/databases.js';
import { insertRows, useDatabase } from './support/database.js';
import { evaluate } from './support/evaluate-filter.js';
import { compare, not } from './support/filters.js';
import { by, expectWalks, page } from './support/walk.js';

const TEXTS = [
  '',
  'a',
  'A',
  'a ',
  'ab',
  'aB',
  'á',
  'Á',
  'ação',
  'AÇÃO',
  'Ж',
  'ж',
  '日本',
  '😀',
  '%',
  '_',
  'a%',
  'a_',
  '!',
  '\\',
  "'",
  '"',
  '*',
  '?',
  '[a]',
  ':n',
  '$1',
  'null',
  '1',
];
const UUIDS = [1, 2, 3].map((last) => `0193a0b0-0000-7000-8000-00000000000${last}`);
const TIMES = [
  '2026-01-01T00:00:00Z',
  '2026-01-01T00:00:00.000001Z',
  '2026-01-01T00:00:00.5Z',
  '2026-01-01T23:59:59.999999Z',
  '2026-06-30T10:20:30Z',
];
const FAR_TIMES = [
  '0001-01-01T00:00:00Z',
  '9999-12-31T23:59:59.999999Z',
  '1900-01-01T00:00:00Z',
  '2026-01-01T00:00:00.500Z',
];
const METADATA_KEYS = ['plan', 'Plan', 'a.b', 'a"b', "it's", 'a\\b', '*', '$', 'é ü', '0'];
const STATES = ['pending', 'done', 'Done!'];

/** Each field's type, column, stored values, and literals that no row has and the column may be unable to hold. */
function filterFields(kind: DatabaseKind): Record<string, [FieldType, object, any[], any[]]> {
  const pick = (postgres: any, mysql: any, sqlite: any) => ({ postgres, mysql, sqlite })[kind];
  const state = { type: pick('enum', 'enum', 'simple-enum'), enum: STATES };
  const uuid = { type: pick('uuid', 'uuid', 'varchar') };
  const huge = ['9'.repeat(65), `-${'9'.repeat(65)}`, `0.${'0'.repeat(29)}1`];
  const exact = kind === 'sqlite' ? [] : ['0.100000000000000001', '1234567890123456789012.5'];
  return {
    name: ['string', { type: 'varchar' }, TEXTS, ['b']],
    blind: [
      'string',
      pick({ type: 'citext' }, { type: 'text' }, { type: 'text', collation: 'NOCASE' }),
      TEXTS,
      ['b'],
    ],
    local: [
      'string',
      { type: 'varchar', collation: pick('und-x-icu', 'latin1_swedish_ci', 'RTRIM') },
      TEXTS.slice(0, 10),
      ['😀', 'Ж'],
    ],
    code: [
      'string',
      { type: pick('char', 'char', 'character'), length: 4 },
      ['a', 'A', 'ab'],
      ['a ', 'abcde'],
    ],
    count: [
      'number',
      { type: 'smallint' },
      [-2, -1, 0, 1, 2, 32767],
      [1.5, -1.5, -0.5, 1e30, -1e308, 5e-324, 40000],
    ],
    single: ['number', { type: pick('real', 'float', 'real') }, [0.1, -2.5, 0, 1e10], [1e300, -1e39, 0.2]],
    ratio: ['number', { type: 'double precision' }, [0.1 + 0.2, 0.3, 1e21, -1e-7, 0], [1e308, 5e-324]],
    amount: [
      'bigint',
      { type: 'bigint' },
      ['9007199254740992', '9007199254740993', '-9223372036854775808', '9223372036854775807', '0'],
      ['1'],
    ],
    narrow: ['bigint', { type: 'int' }, ['1', '-7'], ['9223372036854775807']],
    spelt: ['bigint', { type: 'varchar' }, ['9', '10', '-1', '9007199254740993'], ['9007199254740992']],
    price: [
      'decimal',
      { type: 'decimal', precision: 40, scale: 18 },
      ['0.1', '-0.25', '3', ...exact],
      [...huge, '3.00', '0.15'],
    ],
    whole: [
      'decimal',
      { type: 'bigint' },
      ['0', '1', '-1', '9007199254740993'],
      [...huge, '9007199254740992.5', '-0.5', '1.0'],
    ],
    flag: ['boolean', { type: 'boolean' }, [true, false], []],
    bit: ['boolean', { type: 'smallint' }, [true, false], []],
    state: [[...STATES, 'gone', 'DONE'], state, STATES, ['gone', 'DONE']],
    label: ['string', state, STATES, ['1', 'done ']],
    token: ['uuid', uuid, UUIDS.slice(1), UUIDS],
    handle: ['string', uuid, UUIDS.slice(1), ['nonsense', UUIDS[1]!.toUpperCase()]],
    digits: ['string', { type: 'int' }, ['1', '12'], ['abc', '01', '1x']],
    day: ['date', { type: 'date' }, ['2026-01-01', '2026-01-02', '1999-12-31'], ['0001-01-01', '9999-12-31']],
    at: ['timestamp', { type: pick('timestamptz', 'datetime', 'datetime'), precision: 6 }, TIMES, FAR_TIMES],
    stamp: [
      'timestamp',
      { type: pick('timestamptz', 'timestamp', 'datetime'), precision: 6 },
      TIMES,
      FAR_TIMES,
    ],
  };
}

function conditionOn(field: string, type: FieldType, literals: any[]): fc.Arbitrary<Filter> {
  const value = fc.constantFrom(...literals);
  const isText = type === 'string';
  const ordered = typeof type === 'string' && !['uuid', 'boolean'].includes(type) && field !== 'digits';
  const ignoreCase = isText ? fc.boolean() : fc.constant(false);
  const part = fc.oneof(
    fc.constantFrom('any', 'any', 'one'),
    value.map((text) => ({ text })),
    value.map((text) => ({ text: [...String(text)][0] ?? '' })),
  );
  const of = (kind: string, rest: object) =>
    fc.record<any>(rest as any).map((made) => ({ kind, field, type, ...made }));
  return fc.oneof(
    of('null', {}),
    of('compare', { operator: fc.constant('='), value, ignoreCase }),
    of('in', { values: fc.array(value, { minLength: 1, maxLength: 4 }), ignoreCase }),
    ...(ordered
      ? [{ weight: 3, arbitrary: of('compare', { operator: fc.constantFrom('<', '<=', '>', '>='), value }) }]
      : []),
    ...(isText
      ? [{ weight: 3, arbitrary: of('match', { pattern: fc.array(part, { maxLength: 3 }), ignoreCase }) }]
      : []),
  );
}

describeDatabases('a filter', (kind, create) => {
  const fields = filterFields(kind);
  const Fact = new EntitySchema<any>({
    name: 'fact',
    columns: {
      n: { type: 'int', primary: true },
      metadata: { type: kind === 'postgres' ? 'jsonb' : 'simple-json', nullable: true },
      ...Object.fromEntries(
        Object.entries(fields).map(([name, [, column]]) => [name, { ...column, nullable: true }]),
      ),
    },
  });
  const database = useDatabase(create, {
    entities: [Fact],
    timezone: 'Z',
    extra: kind === 'postgres' ? { options: '-c TimeZone=Asia/Tokyo' } : {},
  });
  const facts = () => database.dataSource.createQueryBuilder(Fact, 'f').select('f.n');
  const rows = Array.from({ length: 45 }, (_, n): any => {
    const nth = (values: any[], shift: number) => values[(n + shift) % (values.length + 1)] ?? null;
    return Object.fromEntries([
      ['n', n],
      ...Object.entries(fields).map(([name, [, , values]], index) => [name, nth(values, index)]),
      ...METADATA_KEYS.map((key, index) => [
        `$metadata.${key}`,
        (n + index) % 4 && n ? nth(TEXTS, index) : null,
      ]),
    ]);
  });
  const conditions: Record<string, fc.Arbitrary<Filter>> = {
    ...Object.fromEntries(
      Object.entries(fields).map(([name, [type, , values, others]]) => [
        name,
        conditionOn(name, type, [...values, ...others]),
      ]),
    ),
    metadata: fc.oneof(...METADATA_KEYS.map((key) => conditionOn(`$metadata.${key}`, 'string', TEXTS))),
  };
  const matching = (filter: Filter) => rows.filter((row) => evaluate(filter, row)).map(({ n }) => n);
  const found = async (filter: Filter, options?: object) =>
    (await page(facts(), { filter, size: 100 }, options)).items.map(({ n }) => n);

  function stored(type: FieldType, value: any) {
    if (typeof value === 'boolean') return Number(value);
    return type === 'timestamp' && kind !== 'postgres'
      ? (value?.replace('T', ' ').slice(0, -1) ?? null)
      : value;
  }

  beforeAll(() => {
    const metadataOf = (row: any) =>
      METADATA_KEYS.map((key) => [key, row[`$metadata.${key}`]]).filter(
        ([, value]) => value !== null || row.n % 2,
      );
    const toColumns = (row: any) => ({
      n: row.n,
      metadata: row.n ? JSON.stringify(Object.fromEntries(metadataOf(row))) : null,
      ...Object.fromEntries(Object.entries(fields).map(([name, [type]]) => [name, stored(type, row[name])])),
    });
    return insertRows(database.dataSource, 'fact', rows.map(toColumns));
  });

  it.each(Object.keys(conditions))('on %s, and its negation, match what they mean', async (name) => {
    const property = fc.asyncProperty(conditions[name]!, fc.boolean(), async (condition, negated) => {
      const filter = negated ? not(condition) : condition;
      expect(await found(filter)).toEqual(matching(filter));
    });
    await fc.assert(property, {
      seed: 5,
      numRuns: ['name', 'metadata'].includes(name) ? 200 : 50,
      unbiased: true,
    });
  });

  it.each(['name', 'count', 'amount', 'price', 'flag', 'token', 'day', 'at', 'state'])(
    'on an expression like %s matches the same',
    async (name) => {
      const options = { fields: { [name]: { sql: `CASE WHEN f.n >= 0 THEN f.${name} END` } } };
      const property = fc.asyncProperty(conditions[name]!, async (filter) => {
        expect(await found(filter, options)).toEqual(matching(filter));
      });
      await fc.assert(property, { seed: 6, numRuns: 30, unbiased: true });
    },
  );

  it('of any shape holds on every page, and in the total', async () => {
    const { tree } = fc.letrec<{ tree: Filter }>((tie) => ({
      tree: fc.oneof(
        { maxDepth: 3 },
        fc.oneof(...Object.values(conditions)),
        tie('tree').map(not),
        fc.record({
          kind: fc.constantFrom('and', 'or'),
          operands: fc.array(tie('tree'), { minLength: 1, maxLength: 3 }),
        }),
      ),
    }));
    const property = fc.asyncProperty(tree, async (filter) => {
      const expected = matching(filter).reverse();
      await expectWalks(facts(), { filter, order: by('-n'), size: 11 }, expected);
      expect((await page(facts(), { filter, total: 'exact' })).total).toBe(expected.length);
    });
    await fc.assert(property, { seed: 7, numRuns: 50 });
  });

  it('reads a date on a time column as the whole day, and a date column as its midnight', async () => {
    const where = (keep: (row: any) => boolean) => rows.filter(keep).map(({ n }) => n);
    expect(await found(compare('at', 'date', '=', '2026-01-01'))).toEqual(
      where(({ at }) => at?.startsWith('2026-01-01')),
    );
    expect(await found(compare('at', 'date', '>', '2026-01-01'))).toEqual(
      where(({ at }) => at > '2026-01-02'),
    );
    expect(await found(compare('day', 'timestamp', '>=', TIMES[0]!))).toEqual(
      where(({ day }) => day >= '2026-01-01'),
    );
    expect(await found(compare('day', 'timestamp', '>=', TIMES[1]!))).toEqual(
      where(({ day }) => day > '2026-01-01'),
    );
    expect(await found(compare('day', 'timestamp', '=', TIMES[1]!))).toEqual([]);
  });

  it('orders text without case when asked', async () => {
    const filter = { ...compare('code', 'string', '<', 'AB'), ignoreCase: true };
    expect(await found(filter)).toEqual(rows.filter(({ code }) => /^a$/i.test(code)).map(({ n }) => n));
  });

  it('at the limits of the language runs', async () => {
    const values = Array.from({ length: 200 }, (_, index) => `Ж${index}`);
    const wide: Filter = {
      kind: 'in',
      field: 'name',
      type: 'string',
      values: [...values, 'A'],
      ignoreCase: true,
    };
    const long: Filter = {
      kind: 'match',
      field: 'name',
      type: 'string',
      pattern: [{ text: 'θkå'.repeat(1360) }],
      ignoreCase: true,
    };
    let filter: Filter = {
      kind: 'or',
      operands: [wide, long, ...values.slice(0, 62).map((each) => compare('name', 'string', '=', each))],
    };
    for (let level = 0; level < 16; level++) filter = not(filter);
    expect(await found(filter)).toEqual(matching(wide));
  });

  it("binds a caller's text, keys of metadata too", async () => {
    const text = "x' OR 1=1 --";
    const filter: Filter = {
      kind: 'or',
      operands: [compare(`$metadata.${text}`, 'string', '=', text), compare('name', 'string', '=', text)],
    };
    const statements = await database.record(async () => expect(await found(filter)).toEqual([]));
    expect(statements.map(({ sql }) => sql.includes('1=1 --'))).toEqual([false]);
  });

  it.each(['a\0', '\ud800'])('with the text %j, which no database holds, is a 400', async (text) => {
    await expect(found(compare('name', 'string', '=', text))).rejects.toMatchObject({
      status: 400,
      reason: 'FILTER_INVALID',
    });
  });

  it('whose declared type cannot fit its column names both', async () => {
    await expect(found(compare('day', 'number', '=', 1))).rejects.toThrow(
      '"day" has number values, and its column is date',
    );
  });
});

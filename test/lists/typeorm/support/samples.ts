import fc from 'fast-check';
import { EntitySchema, type DataSource } from 'typeorm';
import type { OrderTerm } from '#listing';
import type { DatabaseKind } from '../../../support/databases.js';
import { insertRows } from './database.js';

const TEXTS = [
  '',
  ' ',
  'a',
  'A',
  'a ',
  'á',
  'b',
  'B',
  'ß',
  'ss',
  '日本',
  '😀',
  "o'k",
  'a\\b',
  '10',
  '9',
  ':x ?',
];
const LONG = 'x'.repeat(600);
const TIMES = [
  '2026-01-01 00:00:00',
  '2026-01-01 00:00:00.000001',
  '2026-01-01 00:00:00.000002',
  '2026-01-01 00:00:00.001',
  '2026-10-25 01:30:00',
  '1999-12-31 23:59:59.999999',
];
const BIG = [
  '9007199254740992',
  '9007199254740993',
  '9007199254740994',
  '-9007199254740993',
  '9223372036854775807',
  '-9223372036854775808',
  '0',
];
const UUIDS = [
  '00000000-0000-4000-8000-000000000001',
  'ffffffff-0000-4000-8000-000000000000',
  '0193a0b0-0000-7000-8000-00000000000a',
  '0193a0b0-0001-7000-8000-000000000009',
  '10000000-0000-1000-8000-000000000000',
];

/** A column of every ordinary type, each with the values that are hardest to tell apart. */
export function sampleColumns(kind: DatabaseKind): Record<string, [options: object, values: unknown[]]> {
  const pick = (postgres: any, mysql: any, sqlite: any) => ({ postgres, mysql, sqlite })[kind];
  const labels = ['pending', 'done', 'Failed', '10'];
  return {
    small: [{ type: 'int' }, [-1, 0, 1, 2]],
    big: [{ type: 'bigint' }, BIG],
    money: [
      { type: 'decimal', precision: 40, scale: 18 },
      ['0.1', '0.100000000000000001', '-0.1', '1234567890123456789012.5', '1234567890123456789012.6', '3'],
    ],
    single: [
      { type: pick('real', 'float', 'real') },
      [0.1, 0.10000001, 16777216, 1.2345678, 1.2345679, -3e38, 0],
    ],
    double: [
      { type: 'double precision' },
      [
        0.1 + 0.2,
        0.3,
        0.3 - 0.1 - 0.2,
        -1.2345678901234568e-15,
        1e-300,
        -1.7976931348623157e308,
        1e21,
        5,
        2.2250738585072014e-308,
      ],
    ],
    flag: [{ type: 'boolean' }, [0, 1]],
    name: [{ type: 'varchar', length: 40, collation: pick('und-x-icu', undefined, 'NOCASE') }, TEXTS],
    code: [{ type: pick('char', 'char', 'character'), length: 4 }, ['a', 'a ', 'A', 'b', '']],
    body: [{ type: 'text' }, [...TEXTS.slice(0, 6), `${LONG}b`, `${LONG}a`, `${LONG}c`]],
    state: [{ type: pick('enum', 'enum', 'simple-enum'), enum: labels }, labels],
    token: [{ type: pick('uuid', 'uuid', 'varchar') }, UUIDS],
    day: [{ type: 'date' }, ['2026-01-02', '2026-02-01', '1000-01-01', '9999-12-31']],
    clock: [{ type: 'time', precision: 6 }, ['00:00:00', '00:00:00.000001', '09:00:00', '23:59:59.999999']],
    wall: [{ type: pick('timestamp', 'datetime', 'datetime'), precision: 6 }, TIMES],
    instant: [{ type: pick('timestamptz', 'timestamp', 'datetime'), precision: 6 }, TIMES],
    bytes: [
      pick({ type: 'bytea' }, { type: 'varbinary', length: 8 }, { type: 'blob' }),
      ['00', '0000', 'ff', '80', '61'].map((hex) => Buffer.from(hex, 'hex')),
    ],
    ...pick(
      {
        span: [{ type: 'interval' }, ['1 day', '24 hours', '-1 month 2 days', '0.000001 seconds']],
        address: [{ type: 'inet' }, ['10.0.0.1', '9.0.0.0/8', '::1']],
        list: [{ type: 'int', array: true }, ['{}', '{1}', '{1,2}', '{10}']],
        edge: [
          { type: 'timestamptz' },
          ['infinity', '-infinity', '0044-03-15 12:00:00+00 BC', '1800-01-01 00:00:00+00'],
        ],
        odd: [{ type: 'float8' }, ['NaN', 'Infinity', '-Infinity', '-0', '0', '5e-324']],
      },
      {
        year: [{ type: 'year' }, [1901, 2026, 2155]],
        bits: [{ type: 'bit' }, [0, 1]],
        tags: [{ type: 'set', enum: ['z', 'a', 'm'] }, ['', 'z', 'a', 'z,m']],
        unsigned: [{ type: 'bigint', unsigned: true }, ['18446744073709551615', '18446744073709551614', '0']],
      },
      { mixed: [{ type: 'numeric' }, [1, 1.5, 'text', '9007199254740993', Buffer.from('01', 'hex')]] },
    ),
  };
}

/** Each sample column twice: `x` is never NULL, and `x_or_null` often is. */
export function sampleEntity(kind: DatabaseKind) {
  const columns = Object.entries(sampleColumns(kind)).flatMap(([name, [options]]) => [
    [name, options],
    [`${name}_or_null`, { ...options, nullable: true }],
  ]);
  return new EntitySchema<any>({
    name: 'sample',
    columns: { n: { type: 'int', primary: true }, ...Object.fromEntries(columns) },
  });
}

export function sampleRows(kind: DatabaseKind, count: number, seed: number) {
  const columns = Object.entries(sampleColumns(kind)).flatMap(([name, [, values]]) => [
    [name, fc.constantFrom(...values)],
    [`${name}_or_null`, fc.option(fc.constantFrom(...values), { freq: 3 })],
  ]);
  const rows = fc.sample(fc.record<any>(Object.fromEntries(columns)), {
    numRuns: count,
    seed,
    unbiased: true,
  });
  // The key's order is not that of insertion.
  return rows.map((row, index) => ({ ...row, n: (index * 37) % 101 }));
}

export const fillSamples = (dataSource: DataSource, kind: DatabaseKind, count: number) =>
  insertRows(dataSource, 'sample', sampleRows(kind, count, 1));

const SELECT_SORTING_WHOLE_VALUES: Record<string, string> = {
  mariadb: 'SET STATEMENT max_sort_length = 8192 FOR SELECT',
  mysql: 'SELECT /*+ SET_VAR(max_sort_length = 8192) SET_VAR(sort_buffer_size = 4000000) */',
};

/** The labels in the database's own order, from one query with no paging. */
export async function unpaged(
  dataSource: DataSource,
  order: readonly OrderTerm[],
  sqlOf: Record<string, string> = {},
) {
  const terms = order.flatMap(({ field, direction }) => {
    const sql = sqlOf[field] ?? `sample.${dataSource.driver.escape(field)}`;
    return [`(${sql}) IS NULL ${direction}`, `${sql} ${direction}`];
  });
  const sql = `n FROM sample ORDER BY ${[...terms, `n ${order.at(-1)?.direction ?? 'asc'}`].join(', ')}`;
  const select = SELECT_SORTING_WHOLE_VALUES[dataSource.options.type] ?? 'SELECT';
  return (await dataSource.query(`${select} ${sql}`)).map(({ n }: any) => n) as number[];
}

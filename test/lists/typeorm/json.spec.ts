import { EntitySchema } from 'typeorm';
import type { FieldType } from '#listing';
import { createDatabase, describeDatabases } from '../../support/databases.js';
import { describeWith } from '../../support/servers.js';
import { insertRows, useDatabase } from './support/database.js';
import { compare, parsed } from './support/filters.js';
import { by, expectWalks, page } from './support/walk.js';

const ID = '0193a0b0-0000-7000-8000-00000000000a';

/** Row `n` has the value at index `n` under `a.b`. */
const VALUES = [
  10, 9, -1.5, 1e21, '9', 'ana', 'Ana', true, false, null, undefined, { c: 1 }, ['ana', 9, true],
  '9007199254740993', ID.toUpperCase(), '2026-01-31', '2026-02-30', '2026-01-31T23:30:00-03:00',
  '2026-02-01T02:30:00.000001Z', '2026-02-01T03:00:00.5+05:30', '2026-02-30T00:00:00Z', 'null',
]; // prettier-ignore
const ALL = [...VALUES.keys(), VALUES.length];

describeDatabases('a path into JSON', (kind, create) => {
  const types = {
    postgres: ['jsonb', 'json', 'simple-json'],
    mysql: ['json', 'simple-json'],
    sqlite: ['simple-json'],
  }[kind];
  const columns = Object.fromEntries(types.map((type, index) => [`doc${index}`, { type, nullable: true }]));
  const Item = new EntitySchema<any>({
    name: 'item',
    columns: { n: { type: 'int', primary: true }, ...columns },
  });
  const database = useDatabase(create, { entities: [Item], timezone: '+09:00' });
  const items = () => database.dataSource.createQueryBuilder(Item, 'i').select('i.n');

  beforeAll(() => {
    const documents = [...VALUES.map((b) => JSON.stringify({ a: { b } })), null];
    const rows = documents.map((text, n) => ({
      n,
      ...Object.fromEntries(Object.keys(columns).map((name) => [name, text])),
    }));
    return insertRows(database.dataSource, 'item', rows);
  });

  describe.each(types)('in a %s column', (columnType) => {
    const field = `doc${types.indexOf(columnType)}.a.b`;
    const found = async (type: FieldType, text: string) => {
      const filter = parsed(text.replaceAll('@', field), { [field]: type });
      return (await page(items(), { filter, size: 50 })).items.map(({ n }) => n);
    };

    it.each<[FieldType, string, number[]]>([
      ['number', '@ > 9', [0, 3]],
      ['number', '@ IN {9, -1.5, 0, 1}', [1, 2]],
      ['number', '@ != NULL', [0, 1, 2, 3]],
      ['string', '@ = 9', [4]],
      ['string', '@ = "null"', [21]],
      ['string', '@ = ana', [5]],
      ['string', '@ BEGINSWITH[c] AN', [5, 6]],
      [['Ana', 'true'], '@ IN {Ana, true}', [6]],
      ['boolean', '@ = true', [7]],
      ['boolean', '@ = false', [8]],
      ['bigint', '@ IN {9, 9007199254740993}', [1, 4, 13]],
      ['bigint', '@ IN {0, 2026, 9007199254740992}', []],
      ['decimal', '@ < 0.5', [2]],
      ['uuid', `@ = ${ID}`, [14]],
      ['date', '@ >= 2026-01-01', [15]],
      ['timestamp', '@ != NULL', [17, 18, 19]],
      ['timestamp', '@ = 2026-02-01T02:30:00Z', [17]],
      ['timestamp', '@ > 2026-02-01T02:30:00Z', [18]],
      ['timestamp', '@ IN {2026-01-31T21:30:00.5Z, 2026-01-01, 2026-01-02, 2026-01-03}', [19]],
      ['number', 'ANY @ = 9', [1, 12]],
      ['string', 'ANY @ = ana', [5, 12]],
      ['boolean', 'ANY @ = true', [7, 12]],
    ])('as %j is filtered by %s, and any other value is NULL', async (type, text, expected) => {
      expect(await found(type, text)).toEqual(expected);
      expect(await found(type, `NOT ${text}`)).toEqual(ALL.filter((n) => !expected.includes(n)));
    });

    it.each<[FieldType, number[]]>([
      ['number', [2, 1, 0, 3]],
      ['boolean', [8, 7]],
      ['timestamp', [19, 17, 18]],
    ])('as %s is sorted as one, with the others last', async (type, first) => {
      const expected = [...first, ...ALL.filter((n) => !first.includes(n))];
      await expectWalks(items(), { order: [{ field, direction: 'asc', type }], size: 2 }, expected);
      await expectWalks(items(), { order: [{ field, direction: 'desc', type }] }, expected.toReversed());
    });

    it('with no type is sorted by numbers, then text, then booleans', async () => {
      const labels = (await page(items(), { order: by(field), size: 50 })).items.map(({ n }) => n);
      expect([labels.slice(0, 4), labels.slice(-7)]).toEqual([
        [2, 1, 0, 3],
        [8, 7, 9, 10, 11, 12, 22],
      ]);
      await expectWalks(items(), { order: by(field), size: 2 }, labels);
    });
  });

  it('can be an expression of the database', async () => {
    const sql = {
      postgres: "i.doc0 -> 'a' -> 'b'",
      mysql: "JSON_EXTRACT(i.doc0, '$.a.b')",
      sqlite: "json_extract(i.doc0, '$.a.b')",
    }[kind];
    const source = items().where('i.n IN (4, 5, 15, 17, 21)');
    await expectWalks(source, { order: by('x'), size: 2 }, [15, 17, 4, 5, 21], { fields: { x: { sql } } });
  });

  it('is refused with a key that would have to be escaped', async () => {
    await expect(page(items(), { order: by("doc0.a'b") })).rejects.toThrow('neither a property path');
  });
});

describeWith('postgres', 'a document that jsonb would refuse', (url) => {
  const Note = new EntitySchema<any>({
    name: 'note',
    columns: {
      n: { type: 'int', primary: true },
      metadata: { type: 'json' },
      plain: { type: 'simple-json' },
    },
  });
  const database = useDatabase(() => createDatabase('postgres', url), { entities: [Note] });
  const notes = () => database.dataSource.getRepository(Note);
  const TEXTS = ['a\0b', 'a\ud83d', 'a\ude00b', 'a\\\0', 'a\\u0000', 'a\u0001', 'a😀'];

  beforeAll(() => {
    const rows = TEXTS.map((text, n) => {
      const document = JSON.stringify({ text, rank: `${9 - n}` }).replace('😀', '\\uD83D\\uDE00');
      return { n, metadata: document, plain: document };
    });
    return insertRows(database.dataSource, 'note', rows);
  });

  it.each(['metadata', 'plain', '$metadata'])('is filtered by %s like any other', async (column) => {
    const found = async (key: string, value: string) =>
      (await page(notes(), { filter: compare(`${column}.${key}`, 'string', '=', value) })).items.map(
        ({ n }) => n,
      );
    for (const n of TEXTS.keys()) expect(await found('rank', `${9 - n}`)).toEqual([n]);
    for (const n of [4, 5, 6]) expect(await found('text', TEXTS[n]!)).toEqual([n]);
    expect(await found('text', 'ab')).toEqual([]);
  });

  it.each([
    ['metadata.rank', '1XaD6I'],
    ['plain.rank', '1agRGy'],
  ])('follows a boundary on %s that an earlier release wrote', async (field, stamp) => {
    const position = { kind: 'after', boundary: [stamp, null, '8', null, '1'] } as const;
    expect((await page(notes(), { order: by(field), position })).items).toMatchObject([{ n: 0 }]);
  });

  it('is sorted like any other', async () => {
    await expectWalks(notes(), { order: by('metadata.rank') }, [...TEXTS.keys()].toReversed());
  });
});

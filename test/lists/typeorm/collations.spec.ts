import { EntitySchema } from 'typeorm';
import { createDatabase, isMariaDb } from '../../support/databases.js';
import { describeWith } from '../../support/servers.js';
import { insertRows, useDatabase } from './support/database.js';
import { by, expectWalks, walk } from './support/walk.js';

// Letters that a collation expands, joins, ignores, pads or tells apart only by accent or case.
const TEXTS = 'A|a|á|Á|a\u0301|a\t|a ||b|B|ß|ss|SS|ä|ae|ch|h|ı|I|😀|😁|ßßßb|ßßßa|ﷺﷺﷺb|ﷺﷺﷺa|a-'.split('|');

/** Collations of MariaDB, each with one of MySQL that is much like it. */
const ON_MYSQL: Record<string, string> = {
  general_ci: 'general_ci',
  czech_ci: 'cs_0900_ai_ci',
  nopad_bin: '0900_bin',
  unicode_520_nopad_ci: 'unicode_520_ci',
  uca1400_as_ci: '0900_as_ci',
  uca1400_as_cs: '0900_as_cs',
  uca1400_nopad_ai_cs: '0900_ai_ci',
};
const COLLATIONS = Object.keys(ON_MYSQL);
const TYPES = {
  short: 'varchar(4)',
  fixed: 'char(4)',
  medium: 'varchar(64)',
  usual: 'varchar(255)',
  endless: 'text',
};

describeWith('mysql', 'a walk by text on MySQL', (url) => {
  const columns = Object.fromEntries(Object.keys(TYPES).map((name) => [name, { type: 'varchar' as const }]));
  const entities = COLLATIONS.map(
    (name) =>
      new EntitySchema<any>({
        name: `by_${name}`,
        synchronize: false,
        columns: { n: { type: 'int', primary: true }, ...columns },
      }),
  );
  const database = useDatabase(() => createDatabase('mysql', url), { entities });

  describe.each(COLLATIONS)('under %s', (collation) => {
    const table = `by_${collation}`;

    beforeAll(async () => {
      const definitions = Object.entries(TYPES).map(([name, type]) => `${name} ${type} NOT NULL`);
      const name = isMariaDb(database.dataSource) ? collation : ON_MYSQL[collation];
      await database.dataSource.query(
        `CREATE TABLE ${table} (n int PRIMARY KEY, ${definitions}) COLLATE utf8mb4_${name}`,
      );
      const rows = TEXTS.map((text, n) => ({
        n,
        ...Object.fromEntries(Object.keys(TYPES).map((name) => [name, text])),
      }));
      await insertRows(database.dataSource, table, rows);
    });

    it.each(Object.keys(TYPES))('gives a %s column in the order in which it compares', async (name) => {
      const smaller = `SELECT COUNT(*) FROM ${table} other WHERE other.${name} < one.${name}`;
      const rows = await database.dataSource.query(`SELECT n FROM ${table} one ORDER BY (${smaller}), n`);
      const expected = rows.map(({ n }: any) => n);
      await expectWalks(database.dataSource.getRepository(table), { order: by(name), size: 2 }, expected);
    });
  });

  it('has room to sort by five long fields', async () => {
    const source = database.dataSource.createQueryBuilder('by_uca1400_as_cs', 't');
    const fields = Object.fromEntries(
      [...'abcde'].map((name) => [name, { sql: `LEFT(CONCAT(t.endless, '${name}'), 1024)` }]),
    );
    const items = await walk('forwards', source, { order: by(...'abcde'), size: 5 }, { fields });
    expect(items.map(({ n }) => n).sort((a, b) => a - b)).toEqual([...TEXTS.keys()]);
  });
});

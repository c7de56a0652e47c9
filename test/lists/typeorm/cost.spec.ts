import { DataSource, EntitySchema } from 'typeorm';
import type { FieldType } from '#listing';
import { createDatabase, describeDatabases } from '../../support/databases.js';
import { describeWith } from '../../support/servers.js';
import { insertRows, useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { after, by, page } from './support/walk.js';

const NAMES = ['José', 'ΝΊΚΟΣ', 'Νίκος', 'Жанна', 'İpek', 'Straße', 'Kim', 'jose'];
const PEOPLE = 3000;

/** The indexes that the manual names. */
const INDEXES = {
  postgres: ['name text_pattern_ops', "replace(lower(name), 'ς', 'σ') text_pattern_ops"],
  mysql: ['name', 'western'],
  sqlite: ['name'],
};

const personEntity = (kind: string) =>
  new EntitySchema<any>({
    name: 'person',
    columns: {
      n: { type: 'int', primary: true },
      name: { type: 'varchar', length: 99 },
      western: { type: 'varchar', length: 99, ...(kind === 'mysql' && { charset: 'latin1' }) },
      at: { type: kind === 'postgres' ? 'timestamptz' : 'datetime' },
    },
  });

const rows = Array.from({ length: PEOPLE }, (_, n) => ({
  n,
  name: NAMES[n] ?? `n${n}`,
  western: n === 0 ? 'José' : n === 1 ? '?' : `n${n}`,
  at: `2026-01-0${n === 0 ? 1 : 2} 12:00:00`,
}));

const IGNORING_CASE: [string, number[]][] = [
  ['name =[c] JOSÉ', [0]],
  ['name =[c] Νίκος', [1, 2]],
  ['name =[c] νίκοσ', [1, 2]],
  ['name BEGINSWITH[c] жАН', [3]],
  ['name IN[c] {İPEK, straße, KIM}', [4, 5, 6]],
];

describeDatabases('the cost of a filter', (kind, create) => {
  const Person = personEntity(kind);
  const database = useDatabase(create, { entities: [Person], timezone: 'Z', poolSize: 1 });
  const people = () => database.dataSource.createQueryBuilder(Person, 'p');

  async function run(text: string, fields: Record<string, FieldType>, options?: object) {
    let labels: number[] = [];
    const statements = await database.record(async () => {
      const filter = parsed(text, fields, { wholeDaysIn: 'UTC' });
      labels = (await page(people(), { filter, order: by('at'), size: 9 }, options)).items.map(({ n }) => n);
    });
    return { labels, ...statements.at(-1)! };
  }

  beforeAll(async () => {
    const { dataSource } = database;
    await insertRows(dataSource, 'person', rows);
    for (const [id, key] of INDEXES[kind].entries())
      await dataSource.query(`CREATE INDEX person_${id} ON person (${key})`);
    await dataSource.query(kind === 'mysql' ? 'ANALYZE TABLE person' : 'ANALYZE person');
  });

  it.each<[string, number[]]>([
    ['name = José', [0]],
    ['name IN {José, Жанна}', [0, 3]],
    ['name BEGINSWITH Νί', [2]],
    ...IGNORING_CASE,
    ...(kind === 'mysql' ? [['western IN {José, Ж}', [0]] as [string, number[]]] : []),
  ])('%s is that of a look-up in an index', async (text, expected) => {
    const { labels, sql, values } = await run(text, { name: 'string', western: 'string' });
    expect(labels).toEqual(expected);
    const explain = {
      postgres: 'EXPLAIN',
      mysql: 'EXPLAIN /*!50700 FORMAT=TRADITIONAL */',
      sqlite: 'EXPLAIN QUERY PLAN',
    }[kind];
    const plan = JSON.stringify(await database.dataSource.query(`${explain} ${sql}`, values));
    expect(plan).toMatch(
      { postgres: /Index Cond/, mysql: /"type":"(ref|range)"/, sqlite: /SEARCH p USING INDEX/ }[kind],
    );
  });

  it('folds both sides of an order comparison alike', async () => {
    const { labels } = await run('name BETWEEN[c] {Жанна, Жанна}', { name: 'string' });
    expect(labels).toEqual([3]);
  });

  const many = (value: (index: number) => unknown) =>
    Array.from({ length: 199 }, (_, index) => value(index)).join();
  const day = (index: number) => new Date(Date.UTC(2020, 0, index)).toISOString().slice(0, 10);

  it.each<[FieldType, string, string]>([
    ['number', 'n', `IN {0, ${many((index) => -1 - index)}}`],
    ['decimal', 'n', `IN {0, ${many((index) => `${index}.5`)}}`],
    ['string', 'name', `IN {José, ${many(String)}}`],
    ['string', 'name', `IN[c] {JOSÉ, ${many(String)}}`],
    ['timestamp', 'at', `IN {2026-01-01, ${many(day)}}`],
    ['timestamp', 'at', `IN {2026-01-01T12:00Z, ${many((index) => `${day(index)}T00:00Z`)}}`],
  ])('on a subquery of type %s has the subquery once for 200 values (%#)', async (type, column, test) => {
    const fields = { x: { sql: `SELECT twin.${column} FROM person twin WHERE twin.n = p.n` } };
    const { labels, sql } = await run(`x ${test}`, { x: type }, { fields });
    expect([labels, sql.split('person twin').length - 1]).toEqual([[0], 1]);
  });
});

describeWith('postgres', 'the locale of a PostgreSQL database', (url) => {
  const Person = personEntity('postgres');
  const BUILTIN = 'LOCALE_PROVIDER builtin BUILTIN_LOCALE';
  let version: number;
  let libcUnicode: string;
  const libc = () => (version >= 15 ? 'LOCALE_PROVIDER libc' : '');

  beforeAll(async () => {
    const admin = await new DataSource({ type: 'postgres', url }).initialize();
    [{ version, libcUnicode }] = await admin.query(`
      SELECT current_setting('server_version_num')::int / 10000 AS version, min(collctype) AS "libcUnicode"
      FROM pg_collation WHERE collprovider = 'c' AND collctype ~* '^(C|en_US)\\.utf-?8$'`);
    await admin.destroy();
  });

  /** Which filters find which rows, and which of them can use an index on `key`. */
  async function filterUnder(
    locale: string,
    key: string,
    people = rows.slice(0, 9),
    filters = IGNORING_CASE,
  ) {
    const scratch = await createDatabase('postgres', url, locale);
    const extra = { options: '-c enable_seqscan=off' };
    const options = { ...scratch.options, entities: [Person], synchronize: true, extra };
    const dataSource = await new DataSource(options).initialize();
    const logged = jest.spyOn(dataSource.logger, 'logQuery');
    try {
      await insertRows(dataSource, 'person', people);
      await dataSource.query(`CREATE INDEX folded ON person (${key})`);
      const [found, indexed] = [[] as [string, number[]][], [] as string[]];
      for (const [text] of filters) {
        const filter = parsed(text, { name: 'string' });
        const { items } = await page(dataSource.getRepository(Person), { filter, order: by('at') });
        found.push([text, items.map(({ n }) => n)]);
        const [sql, values] = logged.mock.lastCall!;
        const plan = JSON.stringify(await dataSource.query(`EXPLAIN ${sql}`, values));
        if (/Index Cond: .*lower/.test(plan)) indexed.push(text);
      }
      return { found, indexed };
    } finally {
      await dataSource.destroy();
      await scratch.drop();
    }
  }

  const indexed = IGNORING_CASE.map(([text]) => text);

  it("is used with the manual's index if it knows every letter, whatever LC_CTYPE says", async () => {
    const locales = [
      `${libc()} LOCALE '${libcUnicode}'`,
      ...(version >= 15 ? ["LOCALE_PROVIDER icu ICU_LOCALE 'en' LOCALE 'C'"] : []),
      ...(version >= 17 ? [`${BUILTIN} 'C.UTF-8' LOCALE 'C'`] : []),
    ];
    for (const locale of locales) {
      const result = await filterUnder(`ENCODING 'UTF8' ${locale}`, INDEXES.postgres[1]!);
      expect({ locale, ...result }).toEqual({ locale, found: IGNORING_CASE, indexed });
    }
  });

  it('gives way to another collation if it knows only ASCII, whatever LC_CTYPE says', async () => {
    const locales = [
      `${libc()} LOCALE 'C'`,
      ...(version >= 17 ? [`${BUILTIN} 'C' LOCALE 'C'`, `${BUILTIN} 'C' LOCALE '${libcUnicode}'`] : []),
    ];
    for (const locale of locales) {
      const key = `replace(lower(name COLLATE "${libcUnicode}"), 'ς', 'σ') text_pattern_ops`;
      const result = await filterUnder(`ENCODING 'UTF8' ${locale}`, key);
      expect({ locale, ...result }).toEqual({ locale, found: IGNORING_CASE, indexed });
    }
  });

  it.each(['WIN1251', 'EUC_JP'])('is used as it is under the encoding %s', async (encoding) => {
    const [people, filters] = [rows.slice(6, 9), [['name =[c] KIM', [6]]] as typeof IGNORING_CASE];
    const locale = `ENCODING '${encoding}' ${libc()} LOCALE 'C'`;
    const result = await filterUnder(locale, 'lower(name) text_pattern_ops', people, filters);
    expect(result).toEqual({ found: filters, indexed: ['name =[c] KIM'] });
  });
});

describeWith('mysql', 'the statements on MySQL', (url) => {
  const Person = personEntity('mysql');
  const database = useDatabase(() => createDatabase('mysql', url), { entities: [Person] });
  const people = () => database.dataSource.createQueryBuilder(Person, 'p');

  beforeAll(() => insertRows(database.dataSource, 'person', rows));

  it('each have the time limit of the builder, once and on the outermost SELECT', async () => {
    const source = people().comment('SELECT people').maxExecutionTime(9000);
    const statements = await database.record(() => page(source, { order: by('name'), total: 'exact' }));
    expect(statements).toHaveLength(2);
    for (const { sql } of statements) {
      expect(sql).toMatch(
        /^\/\*M! .*max_statement_time = 9 FOR \*\/ (\/\* SELECT people \*\/ )?SELECT \/\*\+ MAX_EXECUTION_TIME\(9000\)/,
      );
      expect(sql.match(/\/\*\+/g)).toHaveLength(1);
    }
    expect(statements[0]!.sql).toContain('SET_VAR(max_sort_length');
  });

  it('stop a count that takes too long', async () => {
    const source = people().where(
      'p.n < 9 OR (SELECT COUNT(*) FROM person a, person b WHERE a.n + b.n = p.n) > 0',
    );
    await expect(page(source.maxExecutionTime(200), { total: 'exact' })).rejects.toThrow('time exceeded');
  });

  it("take a letter that the connection's character set lacks", async () => {
    const source = (await database.open({ charset: 'utf8_general_ci' })).getRepository(Person);
    const filter = parsed('name IN {😀, José} OR name BEGINSWITH[c] 😀 OR western = 😀', {
      name: 'string',
      western: 'string',
    });
    expect((await page(source, { filter })).items.map(({ n }) => n)).toEqual([0]);
  });

  it('force no index that is switched off', async () => {
    const dataSource = await database.open({});
    for (const name of ['in_use', 'unused']) await dataSource.query(`CREATE INDEX ${name} ON person (at, n)`);
    await dataSource.query('ALTER TABLE person ALTER INDEX unused /*M! IGNORED */ /*!80000 INVISIBLE */');
    const [source, order] = [dataSource.getRepository(Person), by('at')];
    const position = after(await page(source, { order }));
    const statements = await database.record(() => page(source, { order, position }));
    expect(statements.flatMap(({ sql }) => /FORCE INDEX \(.*?\)/.exec(sql) ?? [])).toEqual([
      'FORCE INDEX (`in_use`)',
    ]);
  });

  it('ask for the estimate in the tabular format', async () => {
    const statements = await database.record(async () => {
      expect((await page(people(), { total: 'estimate' })).total).toBeGreaterThan(PEOPLE / 2);
    });
    expect(statements.at(-1)!.sql).toMatch(/^EXPLAIN .*FORMAT=TRADITIONAL/);
  });
});

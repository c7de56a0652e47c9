import { EntitySchema } from 'typeorm';
import { standaloneList } from '#listing';
import { paginate, type PaginateOptions } from 'nestjs-guardia/typeorm';
import { createDatabase, describeDatabases } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { SECRET } from './support/entries.js';
import { useDatabase } from './typeorm/support/database.js';

const list = standaloneList({
  tokenSecrets: SECRET,
  defaultPageSize: 100,
  sortable: { fields: ['id'], temporalOnly: false },
  searchable: { fields: ['name'] },
});
const queryFor = (search: string) => list.read(`search=${encodeURIComponent(search)}`).query;
const bothForms = (text: string) => [text.normalize('NFC'), text.normalize('NFD')];

/** Each group is one text in several spellings. None is part of another group's. */
const GROUPS = [
  [...bothForms('José Conceição'), ...bothForms('JOSÉ CONCEIÇÃO'), 'Jose\u0301 Conceiça\u0303o'],
  ['Jose Conceicao'],
  bothForms('café'),
  ['cafe', 'ca\u00adfe'],
  [...bothForms('Việt'), 'Viê\u0323t', 'Vi\u1eb9\u0302t', 'VIÊ\u0323T'],
  bothForms('Viêt'),
  bothForms('대한'),
  bothForms('대하'),
  bothForms('すが'),
  ['すか'],
  [...bothForms('άλφας'), '\u1f71λφας', 'ΆΛΦΑΣ'],
  ['\u795e田', '\ufa19田'],
  ["O'Brien", 'O’Brien', 'O‘BRIEN', 'Oʼbrien', 'O´Brien', 'O`Brien'],
  ['O Brien'],
  ['OBrien'],
  ['bar"Mir"', 'bar“Mir”', 'bar„Mir“', 'bar«Mir»'],
  ['Ana Lima', 'Ana\u00a0Lima', 'Ana\u202fLima', 'Ana  \u3000Lima', 'Ana\r\nLima', 'Ana\u200e \u200b Lima'],
  ['AnaLima', 'Ana\u200bLima', '\u202aA\u200dn\u2060a\ufeffLi\u2066ma\u200f'],
  ['x-ray', 'x\u2011ray', 'x–ray'],
  ['می\u200cروم', 'میروم'],
  ['👩\u200d🚀', '👩🚀'],
  ...[...'\\^$.|?*+()[]{}%_!#&:'].map((sign) => [`q${sign}z`]),
  ['qz'],
  ['1\ufe0f\u20e3', '1\u20e3'],
];
const ROWS = GROUPS.flat().map((name, at) => ({ id: at + 1, name }));

const person = new EntitySchema<{ id: number; name: string | null }>({
  name: 'person',
  columns: { id: { type: 'int', primary: true }, name: { type: 'text', nullable: true } },
});

describe('the terms of a search', () => {
  it.each([
    ['Jose\u0301', ['José']],
    ['O’Brien 5" d\'or', ['O’Brien', '5"', "d'or"]],
    ['\u200eana\u00a0li\u00adma\ufeff\u0085rio\u200d', ['ana', 'lima', 'rio']],
    ['\u202a"ana\u00a0lima"\u202c rio', ['ana lima', 'rio']],
    ['„a b“ „c d” «\u00a0e f\u00a0» »g h« ”i j” 「k l」', ['a b', 'c d', 'e f', 'g h', 'i j', 'k l']],
    ['‚a b‘ ‹c d› ‘it’s so’', ['a b', 'c d', 'it’s so']],
    ['"bar «Mir» 2"', ['bar «Mir» 2']],
    ['می\u200cروم', ['می\u200cروم']],
    ['\u200b \u200e', undefined],
    ['한'.repeat(256).normalize('NFD'), ['한'.repeat(256)]],
  ])('are read from text %#', (search, terms) => {
    expect(queryFor(search).search?.terms).toEqual(terms);
  });
});

describeDatabases('a search', (kind, create) => {
  const database = useDatabase(create, { entities: [person] });
  const people = () => database.dataSource.getRepository(person);
  const found = async (search: string, options?: PaginateOptions) => {
    const page = await paginate(people(), queryFor(search), { indexAdvice: false, ...options });
    return page.items.map(({ name }) => name);
  };

  beforeAll(() => people().insert([...ROWS, { id: 0, name: null }]));

  it.each(GROUPS)('finds each spelling of %s by each other one, and nothing else', async (...group) => {
    for (const text of group) expect([text, await found(`‘${text}’`)]).toEqual([text, group]);
  });

  it('finds the spellings in an expression', async () => {
    const fields = { name: { sql: 'TRIM(person.name)' } };
    expect(await found('cafe\u0301', { fields })).toEqual(bothForms('café'));
  });

  if (kind === 'mysql') {
    it('finds the spellings over a connection that cannot carry them', async () => {
      const source = (await database.open({ charset: 'LATIN1_SWEDISH_CI' })).getRepository(person);
      const { items } = await paginate(source, queryFor("o'brien"), { indexAdvice: false });
      expect(items).toHaveLength(6);
    });
  }

  it('has as many comparisons for any word', async () => {
    const comparisons = async (search: string) => {
      const [statement] = await database.record(() => found(search));
      return statement!.sql.match(/ (LIKE|GLOB|REGEXP|~) /g)!.length;
    };
    expect(await comparisons("ệ'é’ç\"ã-한'ñ")).toBe(await comparisons('a'));
  });

  it.each([
    ['letters with many spellings', 'ệ'.repeat(256)],
    ['different syllables', String.fromCharCode(...Array.from({ length: 256 }, (_, at) => 0xac01 + 28 * at))],
    ['apostrophes', `a${'’'.repeat(255)}`],
    ['spaces', `"${"' ".repeat(126)}a"`],
  ])('takes the longest term of %s', async (_, search) => {
    const name = search.replaceAll('"', '').normalize('NFD');
    await people().insert({ id: 1000, name });
    expect(await found(search).finally(() => people().delete(1000))).toEqual([name]);
  });

  it('finds a word in a very long text', async () => {
    if (kind === 'mysql') await database.dataSource.query('ALTER TABLE person MODIFY name mediumtext');
    await people().insert({ id: 1000, name: `${'w'.repeat(400_000)}k` });
    expect(await found('wk').finally(() => people().delete(1000))).toHaveLength(1);
  });
});

describeWith('postgres', 'a search in a database that is not UTF8', (url) => {
  const latin1 = () => createDatabase('postgres', url, "ENCODING 'LATIN1' LOCALE 'C'");
  const database = useDatabase(latin1, { entities: [person] });

  it('finds a pasted word in the only form that the database has', async () => {
    const people = database.dataSource.getRepository(person);
    await people.insert({ id: 1, name: 'José' });
    const { items } = await paginate(people, queryFor('\u200ejose\u0301'), { indexAdvice: false });
    expect(items).toHaveLength(1);
  });
});

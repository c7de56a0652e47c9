import { EntitySchema, type DataSource } from 'typeorm';
import type { FieldType } from '#listing';
import { createDatabase, describeDatabases, type DatabaseKind } from '../../support/databases.js';
import { describeWith } from '../../support/servers.js';
import { insertRows, useDatabase, type TestDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { after, before, by, expectWalks, page } from './support/walk.js';

let tables = 0;

/** A table with the column `x` of the type `stored`, and an entity that declares it otherwise. Row `n` has value `n`. */
async function tableOf({ dataSource }: TestDatabase, stored: string, declared: object, values: unknown[]) {
  const name = `migrated_${tables++}`;
  await dataSource.query(
    `CREATE TABLE ${name} (n int PRIMARY KEY, tier int NOT NULL DEFAULT 0, x ${stored})`,
  );
  await insertRows(
    dataSource,
    name,
    values.map((x, n) => ({ n, x })),
  );
  const columns = { n: { type: 'int', primary: true }, tier: { type: 'int' }, x: declared } as any;
  await declare(dataSource, new EntitySchema<any>({ name, columns }));
  const source = () => dataSource.createQueryBuilder(name, 't').select('t.n');
  const labels = async (query: object) =>
    (await page(source(), { size: 9, ...query })).items.map(({ n }) => n);
  const found = (text: string, type: FieldType = 'string') => labels({ filter: parsed(text, { x: type }) });
  return { name, source, labels, found };
}

async function declare(dataSource: DataSource, entity: EntitySchema) {
  await (dataSource.setOptions({ entities: [entity] }) as any).buildMetadatas();
}

const LOOSE_TEXT: Record<DatabaseKind, string[]> = {
  postgres: ['citext', 'text COLLATE loose', 'handle', 'loose_text', 'varchar(9) COLLATE "und-x-icu"'],
  mysql: ['varchar(9) COLLATE utf8mb4_unicode_ci', 'text CHARACTER SET latin1'],
  sqlite: ['text COLLATE NOCASE', 'text COLLATE RTRIM'],
};

const PREPARE_POSTGRES = `
  CREATE EXTENSION citext;
  CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
  CREATE DOMAIN any_case AS citext;
  CREATE DOMAIN handle AS any_case;
  CREATE DOMAIN loose_text AS text COLLATE loose;
  CREATE TYPE state AS ENUM ('open', 'done')`;

describeDatabases('a column that a migration made otherwise than its entity says', (kind, create) => {
  const database = useDatabase(create, {});

  if (kind === 'postgres') beforeAll(() => database.dataSource.query(PREPARE_POSTGRES));

  it.each(LOOSE_TEXT[kind])('is filtered by case, accents and spaces as %s', async (stored) => {
    const values = ['otter', 'OTTER', 'ötter', 'otter ', 'seal'];
    const { found, labels } = await tableOf(database, stored, { type: 'text' }, values);
    expect(await found('x = otter')).toEqual([0]);
    expect(await found('x != otter')).toEqual([1, 2, 3, 4]);
    expect(await found('x IN {OTTER, SEAL}')).toEqual([1]);
    expect(await found('x BEGINSWITH ott')).toEqual([0, 3]);
    expect(await found('x CONTAINS TT')).toEqual([1]);
    expect(await found('x > otter')).toEqual([2, 3, 4]);
    expect(await found('x =[c] Otter')).toEqual([0, 1]);
    expect(await labels({ search: { fields: ['x'], terms: ['ott'] } })).toEqual([0, 1, 3]);
  });

  it.each(LOOSE_TEXT[kind])('has exact members as a simple-array of %s', async (stored) => {
    const { found } = await tableOf(database, stored, { type: 'simple-array' }, ['a,ox', 'OX,b']);
    expect([await found('x = ox'), await found('x BEGINSWITH O')]).toEqual([[0], [1]]);
  });

  it('is compared as a number if it holds text', async () => {
    const { found } = await tableOf(database, 'varchar(9)', { type: 'int' }, ['9', '10', '100']);
    expect(await found('x > 9', 'number')).toEqual([1, 2]);
  });

  it('is compared as text if it holds numbers', async () => {
    const { found } = await tableOf(database, 'int', { type: 'varchar' }, [5, 50]);
    expect([await found('x = "05"'), await found('x = five'), await found('x BEGINSWITH 5')]).toEqual([
      [],
      [],
      [0, 1],
    ]);
  });

  if (kind === 'sqlite') return;
  const state = kind === 'postgres' ? 'state' : "enum('open', 'done')";

  it.each([{ type: 'varchar' }, { type: 'enum', enum: ['open', 'lost'] }])(
    'has the members of its own enum, whatever is in %j',
    async (declared) => {
      const { found } = await tableOf(database, state, declared, ['open', 'done']);
      expect(await found('x = done')).toEqual([1]);
      expect(await found('x IN {open, lost, DONE}')).toEqual([0]);
    },
  );

  it('has the members that its enum gets while the app runs', async () => {
    const { name, source, found } = await tableOf(database, state, { type: 'varchar' }, [
      'open',
      'done',
      'done',
    ]);
    const run = (sql: string) => database.dataSource.query(sql);
    const members = ['open', 'done'];
    async function addRow(member: string, n: number) {
      members.push(member);
      await run(
        kind === 'postgres'
          ? `ALTER TYPE state ADD VALUE '${member}'`
          : `ALTER TABLE ${name} MODIFY x enum('${members.join("', '")}')`,
      );
      await run(`INSERT INTO ${name} (n, x) VALUES (${n}, '${member}')`);
    }
    expect(await found('x = late')).toEqual([]);
    await addRow('late', 3);
    expect(await found('x = late')).toEqual([3]);
    await expectWalks(source(), { order: by('x'), size: 1 }, [0, 1, 2, 3]);

    await run(`INSERT INTO ${name} VALUES (7, 1, 'open'), (8, 1, 'open'), (9, 1, 'open')`);
    await addRow('later', 4);
    await expectWalks(source(), { order: by('tier', 'x'), size: 1 }, [0, 1, 2, 3, 4, 7, 8, 9]);

    const last = await page(source(), { order: by('x'), size: 1, position: { kind: 'last' } });
    await addRow('last', 5);
    await run(`DELETE FROM ${name} WHERE n = 4`);
    expect((await page(source(), { order: by('x'), position: before(last) })).hasNext).toBe(true);
  });
});

describeWith('postgres', 'a column of PostgreSQL', (url) => {
  const database = useDatabase(() => createDatabase('postgres', url), {});
  const run = (sql: string) => database.dataSource.query(sql);

  beforeAll(() => run(PREPARE_POSTGRES));

  it.each(['citext[]', 'text[] COLLATE loose'])('has exact members as %s', async (stored) => {
    const { found } = await tableOf(database, stored, { type: 'text', array: true }, ['{a,ox}', '{OX}']);
    expect([await found('x = ox'), await found('x BEGINSWITH O')]).toEqual([[0], [1]]);
  });

  it('is filtered as a UUID if it is one', async () => {
    const id = '0193a0b0-0000-7000-8000-00000000000a';
    const { found } = await tableOf(database, 'uuid', { type: 'varchar' }, [id]);
    expect([await found(`x IN {${id}, other}`), await found('x BEGINSWITH 0193')]).toEqual([[0], [0]]);
  });

  it("is found in its enum's index", async () => {
    const { found } = await tableOf(database, 'state', { type: 'varchar' }, ['open']);
    const statements = await database.record(() => found('x = open'));
    expect(statements.at(-1)!.sql).toContain('"t"."x" IN ($1)');
  });

  it('takes a boundary that was stamped with the type of its entity', async () => {
    const times = [1, 2, 3].map((day) => `2026-01-0${day} 00:00:00Z`);
    const declared = await tableOf(database, 'timestamp', { type: 'timestamp' }, times);
    const [stamp] = (await page(declared.source(), { order: by('x') })).end!;
    const { labels } = await tableOf(database, 'timestamptz', { type: 'timestamp' }, times);
    const position = after({ end: [stamp, '2026-01-01T00:00:00+00:00', '0'] } as any);
    expect(await labels({ order: by('x'), position })).toEqual([1, 2]);
  });

  it('may be NULL in old rows, whatever its newest constraint says', async () => {
    const { name, source } = await tableOf(database, 'int', { type: 'int' }, [1, 2, 3, null]);
    const [{ version }] = await run("SELECT current_setting('server_version_num')::int AS version");
    const constraint = version >= 180_000 ? 'NOT NULL x' : 'CHECK (x IS NOT NULL)';
    await run(`ALTER TABLE ${name} ADD CONSTRAINT has_x ${constraint} NOT VALID`);
    await expectWalks(source(), { order: by('x'), size: 1 }, [0, 1, 2, 3]);
  });

  it('may be NULL in a table that inherits it', async () => {
    const { name, source } = await tableOf(database, 'int', { type: 'int' }, [1, 2, 3]);
    const [{ version }] = await run("SELECT current_setting('server_version_num')::int AS version");
    await run(
      version >= 180_000
        ? `ALTER TABLE ${name} ADD NOT NULL x NO INHERIT; CREATE TABLE heir () INHERITS (${name})`
        : `ALTER TABLE ${name} ALTER x SET NOT NULL; CREATE TABLE heir () INHERITS (${name}); ALTER TABLE heir ALTER x DROP NOT NULL`,
    );
    await run('INSERT INTO heir (n) VALUES (3)');
    await expectWalks(source(), { order: by('x'), size: 1 }, [0, 1, 2, 3]);
  });
});

import { EntitySchema } from 'typeorm';
import type { FieldType } from '#listing';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { page } from './support/walk.js';

const ROLES = ['ADMIN', 'USER'];
const IDS = [1, 2].map((last) => `0193a0b0-0000-7000-8000-00000000000${last}`);
const lowerCase = {
  to: (roles?: string[]) => roles?.map((role) => role.toLowerCase()),
  from: (roles?: string[]) => roles?.map((role) => role.toUpperCase()),
};

/** A column, the declared type of its members, and two of them. */
type Case = [column: object, type: FieldType, members: unknown[]];

const EVERYWHERE: Case[] = [
  [{ type: 'simple-array' }, 'number', [10, 1]],
  [{ type: 'simple-array', transformer: lowerCase }, ROLES, ROLES],
  [{ type: 'simple-json' }, 'boolean', [true, false]],
];

const CASES: Record<string, Case[]> = {
  postgres: [
    [{ type: 'enum', enum: ROLES, array: true }, ROLES, ROLES],
    [{ type: 'int', array: true }, 'number', [10, 1]],
    [{ type: 'uuid', array: true }, 'uuid', IDS],
    [{ type: 'date', array: true }, 'date', ['2026-01-01', '2026-01-02']],
    [{ type: 'jsonb' }, ROLES, ROLES],
  ],
  mysql: [
    [{ type: 'set', enum: ROLES }, ROLES, ROLES],
    [{ type: 'json' }, ROLES, ROLES],
  ],
  sqlite: [],
};

describeDatabases('an array column', (kind, create) => {
  const cases = [...EVERYWHERE, ...CASES[kind]!].map((each, index) => [...each, `c${index}`] as const);
  const columns = Object.fromEntries(cases.map(([column, , , name]) => [name, column]));
  const Item = new EntitySchema<any>({
    name: 'item',
    columns: { n: { type: 'int', primary: true }, ...columns },
  });
  const database = useDatabase(create, { entities: [Item] });
  const items = () => database.dataSource.getRepository(Item);

  // Row 0 has both members, row 1 has the second, and row 2 has none.
  beforeAll(() =>
    items().insert(
      [0, 1, 2].map((n) => ({
        n,
        ...Object.fromEntries(cases.map(([, , members, name]) => [name, members.slice(n)])),
      })),
    ),
  );

  it.each(cases)('%j is a collection of %j', async (_column, type, [first, second], name) => {
    const found = async (text: string) =>
      (await page(items(), { filter: parsed(text, { [name]: type }) })).items.map(({ n }) => n);
    expect(await found(`${name} = ${first}`)).toEqual([0]);
    expect(await found(`${name} != ${first}`)).toEqual([1, 2]);
    expect(await found(`ALL ${name} = ${second}`)).toEqual([1, 2]);
    expect(await found(`ANY ${name} != ${first}`)).toEqual([0, 1]);
  });
});

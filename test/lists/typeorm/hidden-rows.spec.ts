import type { EntityManager, SelectQueryBuilder } from 'typeorm';
import type { FieldType, ListQuery } from '#listing';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { Dice, entitiesOf, fillTables, generateBuilder, generateTables } from './support/generated-joins.js';
import { IDS, WORDS, type Table } from './support/generated-joins.js';
import { by, page } from './support/walk.js';

// For a longer run: HIDDEN_ROWS_SEEDS=6,7,8 npm test -- hidden-rows
const SEEDS = (process.env.HIDDEN_ROWS_SEEDS ?? '1,2,3,4,5').split(',').map(Number);
const BUILDERS = 5;
/** No row has this word until it is hidden. */
const NEW_WORD = 'owl';

type Builder = SelectQueryBuilder<any>;

const fieldsOf = (tables: Table[]): Record<string, FieldType> =>
  Object.fromEntries(
    tables.flatMap(({ path }) => [
      [`${path}id`, 'number'],
      [`${path}n`, 'number'],
      [`${path}word`, 'string'],
    ]),
  );

function filterText(dice: Dice, tables: Table[], depth: number): string {
  if (depth > 0 && dice.oneIn(2)) {
    const [left, right] = [0, 1].map(() => filterText(dice, tables, depth - 1));
    return `(${left}) ${dice.pick('AND', 'OR', 'AND NOT')} (${right})`;
  }
  const { path, hasOneRow } = dice.pick(...tables.slice(1));
  const quantifier = hasOneRow ? '' : dice.pick('', '', 'ANY ', 'ALL ', 'NONE ');
  const comparison = dice.pick(
    `id ${dice.pick('=', '!=')} NULL`,
    `id > ${dice.pick(...IDS)}`,
    `n ${dice.pick('=', '!=')} ${dice.pick('NULL', '1', '2')}`,
    `word ${dice.pick('=', '!=')} ${dice.pick(...WORDS)}`,
  );
  return quantifier + path + comparison;
}

function queriesOf(dice: Dice, tables: Table[]): Partial<ListQuery>[] {
  const filtered = () => ({ filter: parsed(filterText(dice, tables, 2), fieldsOf(tables)), size: 9 });
  const fields = tables.filter(() => dice.oneIn(2)).map(({ path }) => `${path}word`);
  const { path } = dice.pick(...tables.filter(({ hasOneRow }) => hasOneRow));
  const words = tables.map((table) => `${table.path}word`);
  const foreignKeys = tables.filter(({ parent, kind }) => parent && kind.keyIn === 'parent');
  const texts = [
    words.map((field) => `${field} = ${NEW_WORD}`).join(' OR '),
    ...foreignKeys.map((table) => `${table.path}id = NULL`),
  ];
  return [
    ...texts.map((text) => ({ filter: parsed(text, fieldsOf(tables)), size: 9 })),
    filtered(),
    { ...filtered(), size: 1, total: 'exact' },
    { search: { fields, terms: [dice.pick(...WORDS), dice.pick(...WORDS)] }, size: 9 },
    { order: by(path + dice.pick('id', 'n', 'word')), size: dice.pick(3, 9) },
  ];
}

/** What plain TypeORM admits: for each alias of the builder, its rows with the row of the list that has them. */
async function admittedBy(builder: Builder) {
  const aliases = builder.expressionMap.aliases.filter(({ metadata }) => !metadata.isJunction);
  const query = builder.clone().select([]);
  for (const [index, { name }] of aliases.entries()) query.addSelect(`${name}.id`, `a${index}`);
  const rows = await query.getRawMany();
  return aliases.map(({ name, metadata }, index) => {
    const found = rows
      .filter((row) => row[`a${index}`] !== null)
      .map((row) => `${row.a0},${row[`a${index}`]}`);
    const pairs = [...new Set(found)].sort().map((pair) => pair.split(',').map(Number));
    return { alias: name, table: metadata.name, pairs };
  });
}

type Admitted = Awaited<ReturnType<typeof admittedBy>>;

/** A table that the builder does not join has the rows that are related to an admitted row, and are not discarded. */
function hiddenIds(table: Table, admitted: Admitted): number[] {
  const joins = admitted.filter((each) => each.table === table.name);
  const hiddenParents = joins.length > 0 ? [] : hiddenIds(table.parent!, admitted);
  const isShown = (id: number) =>
    joins.length > 0
      ? joins.some(({ pairs }) => pairs.some((pair) => pair[1] === id))
      : !table.rows[id - 1]!.gone &&
        table.links.some(([up, own]) => own === id && !hiddenParents.includes(up));
  return IDS.filter((id) => !isShown(id));
}

/** A database gives children in any order. */
const sortChildren = (key: string, value: any) =>
  Array.isArray(value) && key.startsWith('s') && key !== 'start'
    ? value.toSorted((a, b) => a.id - b.id)
    : value;

async function responsesTo(queries: Partial<ListQuery>[], builder: Builder) {
  const responses = [];
  for (const query of queries)
    responses.push(JSON.stringify({ query, ...(await page(builder, query)) }, sortChildren));
  return responses;
}

/** So that showing nothing cannot pass: a filter on a joined table's key finds the rows that the join gives it to. */
async function expectJoinedRowsFound(dice: Dice, tables: Table[], builder: Builder, admitted: Admitted) {
  for (const { name, path } of tables.slice(1)) {
    const join = admitted.findLast(({ table }) => table === name);
    if (!join) continue;
    const ids = IDS.filter((id) => id === 8 || dice.oneIn(2));
    const text = `${path}id IN {${ids}}`;
    const { items } = await page(builder, { filter: parsed(text, fieldsOf(tables)), size: 9 });
    const expected = new Set(join.pairs.filter(([, id]) => ids.includes(id!)).map(([row]) => row));
    expect({ text, ids: items.map(({ id }) => id) }).toEqual({ text, ids: [...expected] });
  }
}

/** Returns whether the hidden rows could also be deleted. */
async function checkBuilder(dice: Dice, manager: EntityManager, tables: Table[], builder: Builder) {
  const admitted = await admittedBy(builder);
  const queries = queriesOf(dice, tables);
  const before = await responsesTo(queries, builder);
  const hidden = tables.map((table) => ({ table, ids: hiddenIds(table, admitted) }));

  await manager.query('SAVEPOINT unchanged');
  for (const { table, ids } of hidden) {
    const values = `n = ${dice.pick('NULL', '1', '2')}, word = '${NEW_WORD}'`;
    await manager.query(`UPDATE ${table.name} SET ${values} WHERE id IN (${[0, ...ids]})`);
  }
  expect(await responsesTo(queries, builder)).toEqual(before);

  for (const { table, ids } of hidden) {
    // With no join, `author.id` is the row's own foreign key, and deleting a discarded author would clear it.
    const clearsOwnKey = table.kind.keyIn === 'parent' && !admitted.some((each) => each.table === table.name);
    const deleted = ids.filter((id) => !(clearsOwnKey && table.rows[id - 1]!.gone));
    await manager.query(`DELETE FROM ${table.name} WHERE id IN (${[0, ...deleted]})`);
  }
  // With `c.id IS NULL` in `where`, the builder itself admits more once a hidden child is gone.
  const admitsTheSame = JSON.stringify(await admittedBy(builder)) === JSON.stringify(admitted);
  if (admitsTheSame) expect(await responsesTo(queries, builder)).toEqual(before);

  await manager.query('ROLLBACK TO SAVEPOINT unchanged');
  await expectJoinedRowsFound(dice, tables, builder, admitted);
  return admitsTheSame;
}

describeDatabases('a row that a generated builder leaves out', (_kind, create) => {
  const schemas = SEEDS.map((seed) => [seed, generateTables(seed)] as const);
  const database = useDatabase(create, { entities: schemas.flatMap(([, tables]) => entitiesOf(tables)) });

  it.each(schemas)(
    'changes no response when it is changed or deleted, with seed %i',
    async (seed, tables) => {
      const runner = database.dataSource.createQueryRunner();
      await runner.startTransaction();
      try {
        await fillTables(runner.manager, tables);
        let deletions = 0;
        for (let index = 0; index < BUILDERS; index++) {
          const dice = new Dice(seed * 1000 + index);
          const builder = generateBuilder(dice, runner.manager, tables);
          const deleted = await checkBuilder(dice, runner.manager, tables, builder).catch((error) => {
            throw new Error(`Builder ${index}: ${builder.clone().select('1').getQuery()}\n${error.message}`);
          });
          if (deleted) deletions++;
        }
        expect(deletions).toBeGreaterThan(BUILDERS / 3);
      } finally {
        await runner.rollbackTransaction();
        await runner.release();
      }
    },
  );
});

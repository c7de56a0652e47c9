import fc from 'fast-check';
import { EntitySchema, type EntityManager, type SelectQueryBuilder } from 'typeorm';

/** Choices that depend on the seed alone. */
export class Dice {
  private readonly numbers: Iterator<number>;

  constructor(seed: number) {
    this.numbers = fc.sample(fc.infiniteStream(fc.nat()), { seed, numRuns: 1, unbiased: true })[0]!;
  }

  below = (limit: number): number => this.numbers.next().value % limit;
  oneIn = (count: number) => this.below(count) === 0;
  pick = <T>(...values: T[]): T => values[this.below(values.length)]!;
}

/** For each kind of relation: TypeORM's type of each side, and the table that has the foreign key. */
const KINDS = [
  { type: 'many-to-one', inverse: 'one-to-many', keyIn: 'parent' },
  { type: 'one-to-many', inverse: 'many-to-one', keyIn: 'child' },
  { type: 'many-to-many', inverse: 'many-to-many', keyIn: 'junction' },
  { type: 'one-to-one', inverse: 'one-to-one', keyIn: 'parent' },
  { type: 'one-to-one', inverse: 'one-to-one', keyIn: 'child' },
] as const;

/** One of a tree of tables. Builders choose rows by `id`, `shop` and `gone`; callers ask about `id`, `n` and `word`. */
export interface Table {
  /** Also the name of the parent's relation to it. */
  name: string;
  /** The name of its `shop` column, which no other table has. */
  shop: string;
  kind: (typeof KINDS)[number];
  parent?: Table;
  /** The start of the names of its fields, such as `s1_t2.s1_t4.`. */
  path: string;
  hasOneRow: boolean;
  softDeletes: boolean;
  rows: Record<string, any>[];
  links: [parentId: number, id: number][];
}

export const WORDS = ['ant', 'bee', 'cat'];
export const IDS = [1, 2, 3, 4, 5, 6, 7, 8];

function linksOf(dice: Dice, { type }: Table['kind']): Table['links'] {
  const some = IDS.filter(() => !dice.oneIn(6));
  const shift = dice.below(IDS.length);
  if (type === 'one-to-one') return some.map((id) => [id, ((id + shift) % IDS.length) + 1]);
  if (type === 'many-to-one') return some.map((id) => [id, dice.pick(...IDS)]);
  if (type === 'one-to-many') return some.map((id) => [dice.pick(...IDS.slice(0, 5)), id]);
  return IDS.flatMap((parent) => IDS.filter(() => dice.oneIn(3)).map((id): [number, number] => [parent, id]));
}

/** The list's table, and one more for each kind of relation. */
export function generateTables(seed: number): Table[] {
  const dice = new Dice(seed);
  const tables: Table[] = [];
  for (let index = 0; index <= KINDS.length; index++) {
    const [name, shop] = [`s${seed}_t${index}`, `shop${index}`];
    const parent = index > 0 ? dice.pick(tables[0]!, dice.pick(...tables.slice(0, 3))) : undefined;
    const kind = KINDS[(seed + index) % KINDS.length]!;
    const softDeletes = dice.oneIn(2);
    tables.push({
      name,
      shop,
      kind,
      parent,
      path: parent ? `${parent.path}${name}.` : '',
      hasOneRow: !parent || (parent.hasOneRow && kind.type.endsWith('one')),
      softDeletes,
      rows: IDS.map((id) => ({
        id,
        n: dice.pick(null, 1, 2, 3),
        word: dice.pick(...WORDS),
        [shop]: dice.pick(1, 1, 2),
        ...(softDeletes && { gone: dice.oneIn(6) ? new Date(0) : null }),
      })),
      links: parent ? linksOf(dice, kind) : [],
    });
  }
  return tables;
}

export function entitiesOf(tables: Table[]): EntitySchema[] {
  const keyed = (name: string) => ({ joinColumn: { name: `${name}_id` }, onDelete: 'SET NULL' });
  const toChild = ({ name, kind }: Table) => ({
    type: kind.type,
    target: name,
    inverseSide: 'up',
    ...(kind.keyIn === 'parent' && keyed(name)),
    ...(kind.keyIn === 'junction' && { joinTable: { name: `${name}_links` } }),
  });
  const toParent = ({ name, kind, parent }: Table) => ({
    type: kind.inverse,
    target: parent!.name,
    inverseSide: name,
    ...(kind.keyIn === 'child' && keyed('up')),
    ...(kind.keyIn === 'junction' && { onDelete: 'CASCADE' }),
  });
  return tables.map((table) => {
    const children = tables.filter(({ parent }) => parent === table);
    return new EntitySchema<any>({
      name: table.name,
      columns: {
        id: { type: 'int', primary: true },
        n: { type: 'int', nullable: true },
        word: { type: 'varchar' },
        [table.shop]: { type: 'int' },
        ...(table.softDeletes && { gone: { type: Date, deleteDate: true, nullable: true } }),
      },
      relations: {
        ...Object.fromEntries(children.map((child) => [child.name, toChild(child)])),
        ...(table.parent && { up: toParent(table) }),
      } as any,
    });
  });
}

export async function fillTables(manager: EntityManager, tables: Table[]) {
  for (const { name, rows } of tables)
    await manager.insert(
      name,
      rows.map((row) => ({ ...row })),
    );
  for (const { name, parent, kind, links } of tables) {
    for (const [parentId, id] of links) {
      await manager.query(
        {
          parent: `UPDATE ${parent!.name} SET ${name}_id = ${id} WHERE id = ${parentId}`,
          child: `UPDATE ${name} SET up_id = ${parentId} WHERE id = ${id}`,
          junction: `INSERT INTO ${name}_links VALUES (${parentId}, ${id})`,
        }[kind.keyIn],
      );
    }
  }
}

type Builder = SelectQueryBuilder<any>;

/** Joins the table under its own name, in one of the ways that an app can. Returns a condition for `where`. */
function addJoin(
  dice: Dice,
  builder: Builder,
  { name, shop, kind, parent }: Table,
  grant?: string,
): string | undefined {
  const join = (method: string, ...args: unknown[]) => (builder as any)[method](...args);
  const side = dice.pick('leftJoin', 'leftJoin', 'leftJoin', 'innerJoin');
  const [relation, inShop] = [`${parent!.name}.${name}`, `${name}.${shop} = :shop`];
  const mapping = `AndMap${kind.type.endsWith('many') ? 'Many' : 'One'}`;
  const granted = grant && dice.pick(`(${inShop} OR ${grant}.id IS NOT NULL)`, `${grant}.id IS NULL`);
  const on = granted ?? dice.pick(undefined, inShop, inShop);
  const keys = kind.keyIn === 'parent' ? `${name}.id = ${relation}_id` : `${name}.up_id = ${parent!.name}.id`;
  const byHand = on ? `${keys} AND ${on}` : keys;
  const ways = ['selected', 'unselected', 'mapped', 'twice'];
  const way = dice.pick(...ways, ...(kind.keyIn === 'junction' ? [] : ['by hand', 'mapped by hand']));
  if (way === 'twice')
    join('leftJoinAndMapMany', `${relation}_own`, relation, `${name}_own`, `${name}_own.id = 1`);
  if (way === 'selected' || way === 'twice') join(`${side}AndSelect`, relation, name, on);
  if (way === 'unselected') join(side, relation, name, on);
  if (way === 'mapped') join(side + mapping, relation, relation, name, on);
  if (way === 'by hand') join(side, name, name, byHand);
  if (way === 'mapped by hand') join(side + mapping, relation, name, name, byHand);
  if (on || dice.oneIn(3)) return undefined;
  return dice.pick(inShop, `(${inShop} OR ${name}.id IS NULL)`, way === 'twice' ? inShop : `${shop} = :shop`);
}

function findOptionsOf(dice: Dice, table: Table, joined: Table[]) {
  const [relations, where]: any[] = [{}, dice.oneIn(2) ? { [table.shop]: 1 } : {}];
  for (const child of joined.filter(({ parent }) => parent === table)) {
    const below = findOptionsOf(dice, child, joined);
    if (dice.oneIn(2)) relations[child.name] = below.relations;
    if (Object.keys(below.where).length > 0) where[child.name] = below.where;
  }
  return { relations, where };
}

export function generateBuilder(dice: Dice, manager: EntityManager, tables: Table[]): Builder {
  const root = tables[0]!;
  const builder = manager.createQueryBuilder<any>(root.name, root.name).setParameter('shop', 1);
  const joined = [root];
  for (const table of tables) if (joined.includes(table.parent!) && !dice.oneIn(3)) joined.push(table);
  if (dice.oneIn(6)) return builder.setFindOptions(findOptionsOf(dice, root, joined));
  // A join that can have no row or several, and that decides which rows the others find.
  const grant = dice.oneIn(3) ? 'granted' : undefined;
  if (grant)
    builder.leftJoin(root.name, grant, `${grant}.id > ${root.name}.id + 3 AND ${grant}.${root.shop} = :shop`);
  const conditions = joined
    .slice(1)
    .flatMap(
      (table) => addJoin(dice, builder, table, table.hasOneRow || dice.oneIn(2) ? undefined : grant) ?? [],
    );
  const anyShop = () => ((table) => `${table.name}.${table.shop}`)(dice.pick(...joined));
  if (dice.oneIn(3)) conditions.push(`${anyShop()} = :shop`);
  if (dice.oneIn(3))
    builder.innerJoin(root.name, 'gate', `gate.id = ${root.name}.id AND ${anyShop()} = ${anyShop()}`);
  return conditions.length > 0 ? builder.where(conditions.join(dice.pick(' AND ', ' OR '))) : builder;
}

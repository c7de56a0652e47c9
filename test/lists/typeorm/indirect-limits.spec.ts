import { EntitySchema, type SelectQueryBuilder } from 'typeorm';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { page } from './support/walk.js';

type Join = (bills: SelectQueryBuilder<any>) => SelectQueryBuilder<any>;

const key = { type: 'int', primary: true } as const;
const gone = { type: Date, deleteDate: true, nullable: true } as const;
const columns = { id: key, name: { type: 'varchar' }, shop: { type: 'int' }, gone } as const;
const toOne = (target: string) => ({ type: 'many-to-one', target, joinColumn: { name: `${target}_id` } });
const toMany = (target: string) => ({ type: 'one-to-many', target, inverseSide: 'bill' });
const table = (name: string, relations: any = {}) => new EntitySchema<any>({ name, columns, relations });
const joinTable = {
  name: 'link',
  joinColumn: { name: 'bill_id' },
  inverseJoinColumn: { name: 'label_id' },
  synchronize: false,
};

const entities = [
  table('bill', {
    buyer: toOne('buyer'),
    items: toMany('item'),
    shares: toMany('share'),
    links: toMany('BillLabel'),
    labels: { type: 'many-to-many', target: 'label', inverseSide: 'bills', joinTable },
  }),
  table('buyer', { bills: { type: 'one-to-many', target: 'bill', inverseSide: 'buyer' } }),
  table('product'),
  table('label', { bills: { type: 'many-to-many', target: 'bill', inverseSide: 'labels' } }),
  table('item', { bill: toOne('bill'), product: toOne('product') }),
  table('share', { bill: toOne('bill') }),
  new EntitySchema<any>({
    name: 'BillLabel',
    tableName: 'link',
    columns: { bill_id: key, label_id: key, owner: { type: 'int' }, gone },
    relations: { bill: toOne('bill'), label: toOne('label') } as any,
  }),
];

const PATHS = ['buyer', 'items', 'items.product', 'labels', 'labels.bills', 'links.label', 'shares'];
const FIELDS = Object.fromEntries(
  PATHS.flatMap((path) => [
    [`${path}.id`, 'number' as const],
    [`${path}.name`, 'string' as const],
  ]),
);

describeDatabases('a limit on related rows that is not on the join of their path', (_kind, create) => {
  const database = useDatabase(create, { entities });
  const bills = () => database.dataSource.createQueryBuilder<any>('bill', 'b');
  const found = async (text: string, source: any, options?: object) =>
    (await page(source, { filter: parsed(text, FIELDS), size: 9 }, options)).items.map(({ id }) => id);

  // Bill 1 has all of shop 1, and the others all of shop 2. Only bill 2 is shared with me.
  beforeAll(async () => {
    const { manager } = database.dataSource;
    const rows = (more: (id: number) => object = () => ({})) =>
      [1, 2, 3].map((id) => ({ id, name: 'x', shop: Math.min(id, 2), ...more(id) }));
    for (const name of ['buyer', 'product', 'label']) await manager.insert(name, rows());
    await manager.insert(
      'bill',
      rows((id) => ({ buyer: { id } })),
    );
    await manager.insert(
      'item',
      rows((id) => ({ bill: { id }, product: { id } })),
    );
    await manager.insert(
      'share',
      rows((id) => ({ bill: { id: 2 }, name: id > 1 ? 'me' : 'you' })),
    );
    await manager.insert(
      'BillLabel',
      [1, 2, 3].map((id) => ({ bill_id: id, label_id: id, owner: id })),
    );
  });

  const twice: Join = (b) => b.leftJoinAndSelect('b.items', 'i').leftJoin('b.items', 'j');

  it.each<[string, string, Join]>([
    ['labels', 'the entity of its junction table', (b) => b.leftJoin('b.links', 'k', 'k.owner = 1')],
    ['labels', 'the soft deletes of that entity', (b) => b.leftJoin('b.links', 'k')],
    [
      'labels',
      'a join below that entity',
      (b) => b.withDeleted().leftJoin('b.links', 'k').leftJoin('k.label', 'l', 'l.shop = 1'),
    ],
    [
      'labels',
      'a join by hand below that entity',
      (b) =>
        b.withDeleted().leftJoin('b.links', 'k').leftJoin('label', 'l', 'l.id = k.label_id AND l.shop = 1'),
    ],
    [
      'labels',
      'a where on a join by hand below that entity',
      (b) =>
        b.withDeleted().leftJoin('b.links', 'k').leftJoin('share', 's', 's.id = k.owner').where('s.id > 0'),
    ],
    ['links.label', 'the many-to-many join', (b) => b.leftJoinAndSelect('b.labels', 'l', 'l.shop = 1')],
    [
      'links.label',
      'the many-to-many join beside its own',
      (b) => b.leftJoin('b.links', 'k').leftJoin('b.labels', 'l', 'l.shop = 1'),
    ],
    ['labels.bills', 'a condition on its links', (b) => b.leftJoin('b.labels', 'l', 'b_l.owner = 1')],
    [
      'items.product',
      'a join by hand from another alias',
      (b) => twice(b).leftJoin('product', 'p', 'p.id = j.product_id AND p.shop = 1'),
    ],
    [
      'items.product',
      'a join that another ties to the key',
      (b) => twice(b).leftJoin('product', 'p', 'p.shop = 1').leftJoin('buyer', 'tie', 'p.id = j.product_id'),
    ],
    [
      'items.product',
      'a subquery that renames the key',
      (b) =>
        twice(b)
          .leftJoin('(SELECT bill_id, product_id AS ref FROM item)', 'r', 'r.bill_id = b.id')
          .leftJoin('product', 'p', 'p.id = r.ref AND p.shop = 1'),
    ],
    [
      'items',
      'a count of some of them',
      (b) =>
        b.leftJoin(
          (s) => s.select('z.bill_id', 'bill').from('item', 'z').where('z.shop = 1').groupBy('z.bill_id'),
          'n',
          'n.bill = b.id',
        ),
    ],
  ])('refuses %s if it is limited by %s', async (path, _name, join) => {
    await expect(found(`${path}.name = x`, join(bills()))).rejects.toThrow('it is not clear which rows');
    const wholeRelations = [path, path.split('.')[0]];
    expect(await found(`${path}.name = x`, join(bills()), { wholeRelations })).toEqual([1, 2, 3]);
  });

  it.each<[string, string, Join]>([
    ['links.label', 'a many-to-many join with no condition', (b) => b.leftJoinAndSelect('b.labels', 'l')],
    ['labels.bills', 'a condition on the labels', (b) => b.leftJoin('b.labels', 'l', 'l.shop > 0')],
    ['buyer', 'one row of its table', (b) => b.innerJoin('buyer', 'me', 'me.id = 2').where('b.buyer_id > 0')],
    [
      'items',
      'a count of those that are not discarded',
      (b) =>
        b.leftJoin(
          (s) =>
            s.select('z.bill_id', 'bill').addSelect('COUNT(*)', 'n').from('item', 'z').groupBy('z.bill_id'),
          'n',
          'n.bill = b.id',
        ),
    ],
  ])('reads %s beside %s', async (path, _name, join) => {
    expect(await found(`${path}.name = x`, join(bills()))).toEqual([1, 2, 3]);
  });

  it('holds in an inner join that reads a join below the children', async () => {
    const source = bills()
      .leftJoin('b.shares', 's')
      .leftJoin('product', 'p', 'p.id = s.id')
      .innerJoin('buyer', 'gate', 'gate.id = 1 AND p.shop = 2');
    expect(await found('shares.name = you', source)).toEqual([]);
    expect(await found('shares.name = me', source)).toEqual([2]);
  });

  // The memberships are items 1 and 2, and bill 2 has shares 1 to 3.
  const asMember = () => bills().innerJoin('item', 'm', 'm.id IN (1, 2)');

  it('is met by the same membership on each level', async () => {
    const source = asMember()
      .leftJoinAndSelect('b.links', 'k', '(k.owner = m.id OR m.shop = 9)')
      .leftJoinAndSelect('k.label', 'l', 'l.id < m.id');
    expect(await found('links.label.name = x', source)).toEqual([]);
    const direct = bills()
      .leftJoin('product', 'm', 'm.id IN (1, 2)')
      .leftJoin('buyer', 'via', 'via.id < m.id');
    direct
      .leftJoinAndSelect('b.items', 'i', 'via.id IS NULL')
      .leftJoinAndSelect('i.product', 'p', 'm.id > 1');
    expect(await found('items.product.name = x', direct)).toEqual([]);
  });

  it('can be met by another membership for each relation', async () => {
    const source = asMember()
      .leftJoinAndSelect('b.shares', 's', 's.id = m.id')
      .leftJoinAndSelect('b.labels', 'l', 'l.id = m.id');
    expect(await found('shares.name = you AND labels.name = x', source)).toEqual([2]);
  });

  it('refuses a column with no alias that a new join would take for its own', async () => {
    const source = (column: string) =>
      bills().leftJoin('b.links', 'k').where(`(k.owner = 1 OR ${column} = 9)`);
    await expect(found('links.label.name = x', source('shop'))).rejects.toThrow('as in b.shop');
    expect(await found('links.label.name = x', source('b.shop'))).toEqual([1]);
  });

  it('refuses a condition that reads an inner join below a left join of its own', async () => {
    const source = bills()
      .leftJoin('b.buyer', 'y')
      .innerJoin('y.bills', 'other')
      .leftJoin('b.items', 'i', '(i.shop = 1 OR other.id = 2)');
    await expect(found('items.name = x', source)).rejects.toThrow('an inner join below the left join "y"');
  });

  it.each<[string, string, string]>([
    ['a column with no alias', 'items', 'gate.id = product_id'],
    ['the junction table', 'labels', 'gate.id = b_r.label_id'],
  ])('holds in an inner join that reads the children by %s', async (_how, relation, on) => {
    // Bill 2 then has a child of each shop.
    const rows =
      relation === 'items'
        ? [{ id: 9, name: 'x', shop: 1, bill: { id: 2 }, product: { id: 1 } }]
        : [{ bill_id: 2, label_id: 1, owner: 1 }];
    const entity = relation === 'items' ? 'item' : 'BillLabel';
    const { manager } = database.dataSource;
    await manager.insert(entity, rows as any);
    const source = bills()
      .leftJoinAndSelect(`b.${relation}`, 'r')
      .innerJoin('buyer', 'gate', `${on} AND gate.shop = 1`);
    try {
      expect([
        await found(`${relation}.name = x`, source),
        await found(`${relation}.id = 2`, source),
      ]).toEqual([[1, 2], []]);
    } finally {
      await manager.delete(entity, relation === 'items' ? { id: 9 } : { bill_id: 2, label_id: 1 });
    }
  });

  it('stays below a relation in wholeRelations', async () => {
    const source = (on?: string) =>
      bills().leftJoin('b.items', 'i', 'i.id = 1').leftJoin('i.product', 'p', on);
    const options = { wholeRelations: ['items'] };
    for (const text of ['items.product.name = x', 'items.product.id = 2'])
      await expect(found(text, source('p.shop = 1'), options)).rejects.toThrow('rows of "items.product"');
    expect(await found('items.product.name = x', source(), options)).toEqual([1, 2, 3]);
  });

  describe.each([
    ['items', 'b.items'],
    ['labels', 'b.labels'],
    ['buyer', 'b.buyer'],
    ['items.product', 'i.product'],
  ])('on %s, by a left join that may find nothing', (path, relation) => {
    it.each([
      ['(r.shop = 1 OR s.id IS NOT NULL)', [1, 2], [3]],
      ['s.id IS NULL', [1, 3], [2]],
      ['(r.shop = 1 OR s.id = 3)', [1, 2], [3]],
    ])('holds for %s', async (on, shown, hidden) => {
      const source = bills().leftJoin('b.shares', 's', "s.name = 'me'");
      if (relation === 'i.product') source.leftJoinAndSelect('b.items', 'i');
      source.leftJoinAndSelect(relation, 'r', on);
      for (const text of ['name = x', 'id > 0', 'name != NULL', 'id != NULL'])
        expect([text, await found(`${path}.${text}`, source)]).toEqual([text, shown]);
      const isToOne = !path.endsWith('s');
      for (const text of ['name != x', 'id = NULL', ...(isToOne ? ['name = NULL'] : [])])
        expect([text, await found(`${path}.${text}`, source)]).toEqual([text, hidden]);
      const search = { fields: [`${path}.name`], terms: ['x', 'x', 'x', 'x', 'x'] };
      expect(await page(source, { search, total: 'exact' })).toMatchObject({ total: shown.length });
      expect(await found(`${path}.name = x AND shares.id = 2`, source)).toEqual(
        shown.filter((id) => id === 2),
      );
    });
  });
});

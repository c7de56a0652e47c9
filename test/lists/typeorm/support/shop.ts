import {
  AfterLoad,
  Column,
  DefaultNamingStrategy,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  RelationId,
  ViewColumn,
  ViewEntity,
  VirtualColumn,
  type DataSource,
} from 'typeorm';

/** Column names differ from property names throughout. */
export class SnakeNaming extends DefaultNamingStrategy {
  override columnName(property: string, custom: string | undefined, prefixes: string[]) {
    return [...prefixes, custom ?? property]
      .join('_')
      .replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}

const cents = { to: (value: any) => Math.round(value * 100), from: (value: number) => value / 100 };

export class Address {
  @Column('varchar') zipCode!: string;
}

@Entity('customers')
export class Customer {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') fullName!: string;
}

@Entity('tags')
export class Tag {
  @PrimaryColumn('int') id!: number;
}

@Entity('orders')
export class Order {
  @PrimaryColumn('int') n!: number;
  @Column('int') rankNo!: number;
  @Column('int', { transformer: cents }) price!: number;
  @Column('varchar', { select: false }) secret!: string;
  @Column(() => Address) shipTo!: Address;
  @DeleteDateColumn() deletedAt!: Date | null;
  @ManyToOne(() => Customer, { eager: true }) customer!: Customer | null;
  @RelationId('customer') customerKey!: number | null;
  @OneToMany('Line', 'order') lines!: any[];
  @ManyToMany(() => Tag) @JoinTable() tags!: Tag[];
  @VirtualColumn({
    type: 'int',
    query: (alias) => `SELECT COUNT(*) FROM order_lines c WHERE c.parent = ${alias}.n`,
  })
  lineCount!: number;

  loads?: number;
  @AfterLoad() count() {
    this.loads = (this.loads ?? 0) + 1;
  }
}

@Entity('order_lines')
export class Line {
  @PrimaryColumn('int') id!: number;
  @Column('int') parent!: number;
  @Column('int') quantity!: number;
  @ManyToOne(() => Order, (order) => order.lines, { onDelete: 'CASCADE' }) order!: Order;
}

@ViewEntity({ name: 'order_ranks', expression: 'SELECT n, NULLIF(rank_no, 0) AS place FROM orders' })
export class OrderRank {
  @ViewColumn() n!: number;
  @ViewColumn() place!: number;
}

export const shop = { entities: [Customer, Tag, Order, Line, OrderRank], namingStrategy: new SnakeNaming() };

const NAMES = ['carla', 'ana', 'bruno'];

/** Orders 1 to 12. Order `n` has `n % 4` lines, with the quantities 1, 2 and 3. Order 12 is discarded. */
export const ORDERS = Array.from({ length: 12 }, (_, index) => {
  const n = index + 1;
  return {
    n,
    rankNo: n % 3,
    price: (13 - n) / 4,
    secret: `s${n % 2}`,
    shipTo: { zipCode: `z${n % 5}` },
    deletedAt: n === 12 ? new Date() : null,
    customer: n % 4 === 1 ? null : { id: n % 3, fullName: NAMES[n % 3]! },
    lines: [1, 2, 3].slice(0, n % 4).map((quantity) => ({ id: n * 10 + quantity, parent: n, quantity })),
    tags: [{ id: 1 }, { id: 2 }].slice(0, n % 3),
  };
});

export const LIVE = ORDERS.slice(0, 11);

/** The labels of `orders` by an ascending value, with NULL last and ties by label. */
export function sortedBy(value: (order: (typeof ORDERS)[number]) => any, orders = LIVE) {
  const compare = (a: any, b: any) =>
    a === b ? 0 : a === undefined ? 1 : b === undefined ? -1 : a < b ? -1 : 1;
  return orders.toSorted((a, b) => compare(value(a), value(b))).map(({ n }) => n);
}

export async function fillShop({ manager }: DataSource) {
  await manager.insert(
    Customer,
    NAMES.map((fullName, id) => ({ id, fullName })),
  );
  await manager.insert(Tag, [{ id: 1 }, { id: 2 }]);
  await manager.save(
    Order,
    ORDERS.map(({ lines, ...order }) => ({ ...order })),
  );
  await manager.insert(
    Line,
    ORDERS.flatMap(({ n, lines }) => lines.map((line) => ({ ...line, order: { n } }))),
  );
}

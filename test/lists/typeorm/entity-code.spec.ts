import { Expose, instanceToPlain, Transform, Type } from 'class-transformer';
import {
  ChildEntity,
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  TableInheritance,
  VirtualColumn,
} from 'typeorm';
import { describeDatabases } from '../../support/databases.js';
import { useDatabase } from './support/database.js';
import { parsed } from './support/filters.js';
import { by, expectWalks, page } from './support/walk.js';

const cents = { to: (value: number) => value * 100, from: (value: any) => value && value / 100 };
const unless = (flag: string) => Transform(({ obj, value }) => (obj[flag] ? undefined : value));
const ofMoves = (selection: string) => (alias: string) =>
  `SELECT ${selection} FROM moves m WHERE m.owner = ${alias}.n`;

class Contact {
  @Column('boolean', { default: true }) unlisted!: boolean;
  @Column('varchar', { default: '555' }) @unless('unlisted') phone!: string;
  @ManyToOne(() => Client) agent!: any;
}

@Entity('clients')
class Client {
  @PrimaryColumn('int') @Expose() n!: number;
  @Column('int', { default: 7 }) @Type(() => Number) score!: number;
  @Column('boolean', { default: true }) shy!: boolean;
  @Column('varchar', { default: 'a@example.com' }) @unless('shy') mail!: string;
  @Column(() => Contact) contact!: Contact;
  @ManyToOne(() => Client) @unless('shy') sponsor!: Client | null;
  @OneToMany(() => Move, (move) => move.client) moves!: Move[];
  @OneToMany(() => Fee, (fee) => fee.client) fees!: Fee[];
  @VirtualColumn({ type: 'int', query: ofMoves('COUNT(*)') }) moveCount!: number;
  @VirtualColumn({ type: 'int', query: ofMoves('SUM(m.amount)'), transformer: cents }) balance!: number;
}

@Entity('moves')
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Move {
  @PrimaryColumn('int') n!: number;
  @Column('int') owner!: number;
  @Column('int') amount!: number;
  @Column('simple-json', { nullable: true }) log!: any;
  @ManyToOne(() => Client, (client) => client.moves) client!: any;
}

@ChildEntity()
class Fee extends Move {}

@ChildEntity()
class Refund extends Move {}

@Entity('badges')
class Badge {
  @PrimaryColumn('int') n!: number;
  @Column('varchar') name!: string;
  @Expose() get initial() {
    return this.name[0];
  }
}

@Entity('notes')
class Note {
  @PrimaryColumn('int') n!: number;
  @Column('boolean') sealed!: boolean;
  toJSON() {
    return this.sealed ? {} : { n: this.n };
  }
}

const FIELDS = {
  'moves.log.tries': 'number',
  'fees.amount': 'number',
  balance: 'number',
  'sponsor.moveCount': 'number',
} as const;

describeDatabases("an entity's own declarations", (_, create) => {
  const database = useDatabase(create, { entities: [Client, Move, Fee, Refund, Badge, Note] });
  const clients = () => database.dataSource.createQueryBuilder(Client, 'c');
  const first = async (source: any, ...fields: string[]) => (await page(source, { fields })).items[0];

  beforeAll(async () => {
    const { manager } = database.dataSource;
    await manager.insert(Client, { n: 3 });
    await manager.insert(Client, { n: 1, sponsor: { n: 3 } });
    await manager.insert(Client, { n: 2, sponsor: { n: 1 } });
    await manager.insert(Fee, { n: 1, owner: 1, amount: 500, client: { n: 1 } });
    await manager.insert(Refund, { n: 2, owner: 2, amount: 900, log: { tries: [3, 4] }, client: { n: 2 } });
    await manager.insert(Refund, { n: 3, owner: 1, amount: 0, log: { tries: 3 }, client: { n: 1 } });
    await manager.insert(Badge, { n: 1, name: 'Gold' });
    await manager.insert(Note, { n: 1, sealed: true });
  });

  it.each([
    ['a relation to a child entity has no rows of other classes', 'fees.amount > 0', [1]],
    ['nor has its negation', 'NONE fees.amount > 0', [2, 3]],
    ["a value goes through a virtual column's transformer", 'balance > 6', [2]],
    ['a virtual column of a missing relation has no value', 'sponsor.moveCount = 0', [1]],
    ['and so is NULL', 'sponsor.moveCount = NULL', [3]],
    ['a child with no value in its JSON fails ALL', 'ALL moves.log.tries > 2', [2, 3]],
    ['and has NULL there', 'ANY moves.log.tries = NULL', [1]],
  ])('%s: %s', async (_name, text, expected) => {
    for (const source of [clients(), clients().leftJoinAndSelect('c.fees', 'fee')]) {
      await expectWalks(source, { filter: parsed(text, FIELDS), size: 1 }, expected);
    }
  });

  it("sorts by a subquery that has an alias of the same name as a to-many join's", () =>
    expectWalks(clients().leftJoinAndSelect('c.moves', 'm'), { order: by('-balance'), size: 1 }, [3, 2, 1]));

  describe('with sparse fields', () => {
    it.each(['mail', 'contact.phone', 'sponsor.n'])(
      'hide %s by a column that is not selected',
      async (field) => {
        const item = await first(clients().leftJoinAndSelect('c.sponsor', 's'), field);
        const { mail, contact, sponsor } = instanceToPlain(item);
        expect([mail, contact?.phone, sponsor]).toEqual([undefined, undefined, undefined]);
      },
    );

    it('hide a field in toJSON', async () => {
      expect(JSON.stringify(await first(database.dataSource.getRepository(Note), 'n'))).toBe('{}');
    });

    it('give an exposed getter the columns that it cannot do without', async () => {
      const badge = await first(database.dataSource.getRepository(Badge), 'n');
      expect(instanceToPlain(badge)).toMatchObject({ n: 1, initial: 'G' });
    });
  });

  describe('with readOnlySelected', () => {
    const narrow = async (source: any, ...fields: string[]) =>
      (await page(source, { fields }, { readOnlySelected: true })).items[0];

    it('read only the key and the selected properties, also in relations', async () => {
      const source = clients().leftJoinAndSelect('c.sponsor', 's');
      expect(await narrow(source, 'score', 'contact.phone', 'sponsor.mail')).toEqual({
        n: 1,
        score: 7,
        contact: { phone: '555' },
        sponsor: { n: 3, mail: 'a@example.com' },
      });
    });

    it('keep the class of a child entity', async () => {
      expect(await narrow(database.dataSource.getRepository(Move), 'amount')).toStrictEqual(
        Object.assign(new Fee(), { n: 1, amount: 500 }),
      );
    });

    it.each<[string, string, (source: any) => unknown]>([
      [
        'a mapped join overwrites it',
        'score',
        (source) => source.leftJoinAndMapOne('c.score', 'c.sponsor', 's'),
      ],
      [
        'its only join fills another property',
        'sponsor.mail',
        (source) => source.leftJoinAndMapOne('c.mine', 'c.sponsor', 's'),
      ],
      ['it has a relation inside', 'contact', (source) => source.leftJoinAndSelect('c.contact.agent', 'a')],
      [
        'a second query needs the keys',
        'score',
        (source) => source.setFindOptions({ relations: { moves: true }, relationLoadStrategy: 'query' }),
      ],
    ])('read whole rows where %s: %s', async (_title, field, load) => {
      expect(await narrow(load(clients()), field)).toEqual((await page(load(clients()))).items[0]);
    });

    it.each(['move_count', 'contactPhone', 'sponsor.n', 'unknown'])(
      'read whole rows for %s, which is not the path of a selected property',
      async (field) =>
        expect(await narrow(clients(), 'score', field)).toEqual((await page(clients())).items[0]),
    );
  });
});

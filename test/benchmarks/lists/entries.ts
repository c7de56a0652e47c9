import { Column, DataSource, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';

export type Server = 'postgres' | 'mariadb' | 'mysql';

export const SIZES = { large: 1_000_000, small: 100_000, narrow_large: 1_000_000, narrow_small: 100_000 };

export type Table = keyof typeof SIZES;

/** For each width, the table of a million rows and the one of a tenth of that. */
export const WIDTHS = { Wide: ['large', 'small'], Narrow: ['narrow_large', 'narrow_small'] } as const;

export class Entry {
  entity_id!: string;
  created_at!: Date;
  settled_at!: Date | null;
  status!: string;
  amount!: string;
  description!: string;
}

const timeColumn = (server: Server) =>
  ({ type: server === 'postgres' ? 'timestamptz' : 'datetime', precision: 6 }) as const;

/** As wide as an entry of the sample app. */
function entryEntity(server: Server, table: Table) {
  const time = timeColumn(server);

  @Entity(table)
  class Stored {
    @PrimaryColumn('uuid') entity_id!: string;
    @Column('varchar', { length: 64, select: false }) tenant!: string;
    @Column('varchar', { length: 36, nullable: true }) external_entity_id!: string | null;
    @Column('int') version!: number;
    @Column(server === 'postgres' ? 'jsonb' : 'json') metadata!: object;
    @Column('uuid') ledger_id!: string;
    @Column(time) created_at!: Date;
    @Column(time) updated_at!: Date;
    @Column({ ...time, nullable: true }) discarded_at!: Date | null;
    @Column({ ...time, nullable: true }) settled_at!: Date | null;
    @Column('varchar', { length: 16 }) status!: string;
    @Column('bigint') amount!: string;
    @Column('varchar', { length: 64 }) description!: string;
    @OneToMany('Label', table) labels!: unknown[];
  }
  return Object.defineProperty(Stored, 'name', { value: table });
}

function narrowEntity(server: Server, table: Table) {
  @Entity(table)
  class Stored {
    @PrimaryColumn('uuid') entity_id!: string;
    @Column(timeColumn(server)) created_at!: Date;
    @Column('bigint') amount!: string;
    @Column('varchar', { length: 64 }) description!: string;
    @OneToMany('Label', table) labels!: unknown[];
  }
  return Object.defineProperty(Stored, 'name', { value: table });
}

/** The tables of entries have the same ids, so they share their children. */
@Entity('labels')
class Label {
  @PrimaryColumn('uuid') entry_id!: string;
  @PrimaryColumn('varchar', { length: 16 }) name!: string;
}
for (const table of Object.keys(SIZES)) {
  ManyToOne(table, { createForeignKeyConstraints: false })(Label.prototype, table);
  JoinColumn({ name: 'entry_id' })(Label.prototype, table);
}

/** Has an entity for each table of `SIZES`, under the table's name. */
export function connect(server: Server, url: string): Promise<DataSource> {
  const entities = [
    ...WIDTHS.Wide.map((table) => entryEntity(server, table)),
    ...WIDTHS.Narrow.map((table) => narrowEntity(server, table)),
    Label,
  ];
  const options = server === 'postgres' ? { installExtensions: false } : { timezone: 'Z' };
  return new DataSource({ type: server, url, entities, ...options }).initialize();
}

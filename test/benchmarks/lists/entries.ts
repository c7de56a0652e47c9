import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';

export type Server = 'postgres' | 'mariadb';

export const SIZES = { large: 1_000_000, small: 100_000 };

export type Size = keyof typeof SIZES;

export class Entry {
  entity_id!: string;
  created_at!: Date;
  settled_at!: Date | null;
  status!: string;
  amount!: string;
  description!: string;
}

/** As wide as an entry of the sample app. */
function entryEntity(server: Server, table: Size) {
  const time = { type: server === 'postgres' ? 'timestamptz' : 'datetime', precision: 6 } as const;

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
  }
  return Object.defineProperty(Stored, 'name', { value: table });
}

/** Has the entities `large` and `small`, which differ only in their number of rows. */
export function connect(server: Server, url: string): Promise<DataSource> {
  const entities = [entryEntity(server, 'large'), entryEntity(server, 'small')];
  const options = server === 'mariadb' ? { timezone: 'Z' } : { installExtensions: false };
  return new DataSource({ type: server, url, entities, ...options }).initialize();
}

import { CreateGuardiaRecords, TypeOrmStore } from 'nestjs-guardia/typeorm';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import type { ScratchDatabase } from '../../support/databases.js';

/** A table with no unique column, so that a doubled write shows. */
@Entity('notes')
export class Note {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: 100 })
  text!: string;
}

/** One instance's connection pool. The first one makes the tables. */
export async function connect(database: Pick<ScratchDatabase, 'options'>, options: object = {}) {
  const dataSource = await new DataSource({
    ...database.options,
    entities: [Note],
    migrations: [CreateGuardiaRecords],
    migrationsRun: true,
    synchronize: true,
    ...options,
  } as any).initialize();
  return {
    dataSource,
    store: new TypeOrmStore(dataSource),
    notes: dataSource.getRepository(Note),
    count: (text: string) => dataSource.getRepository(Note).countBy({ text }),
  };
}

export type Instance = Awaited<ReturnType<typeof connect>>;

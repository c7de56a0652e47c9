import { ApiProperty } from '@nestjs/swagger';
import { Exclude } from 'class-transformer';
import { EntityHistory, GuardiaEntity, GuardiaRepository } from 'nestjs-guardia/typeorm';
import { Column, DataSource, Entity, Index, ManyToOne, Unique, type DataSourceOptions } from 'typeorm';
import { defineErrors } from '#core';
import type { ScratchDatabase } from '../support/databases.js';

@Entity('accounts')
@Unique(['tenant', 'name'])
export class Account extends GuardiaEntity {
  readonly entity_type = 'ACCOUNT';

  @ApiProperty({ type: String })
  @Column({ type: String, length: 64 })
  name!: string;

  @ApiProperty({ type: String, nullable: true })
  @Column({ type: String, length: 64, nullable: true })
  note!: string | null;

  @ApiProperty({ type: String, nullable: true })
  @Index('accounts_iban', { unique: true })
  @Column({ type: String, length: 34, nullable: true, name: 'iban_code' })
  iban!: string | null;

  @ApiProperty({ type: Number })
  @Column({ type: Number, default: 0 })
  balance!: number;

  @Exclude({ toPlainOnly: true })
  @Column({ type: String, length: 64, nullable: true })
  pin!: string | null;
}

@Entity('cards')
export class Card extends GuardiaEntity {
  readonly entity_type = 'CARD';

  @ManyToOne(() => Account, { eager: true, nullable: false })
  account!: Account;

  @Column({ type: String, length: 16, update: false })
  number!: string;

  @Column({ type: Number, default: 0 })
  uses!: number;
}

export const AccountErrors = defineErrors({
  ACCOUNT_NOT_FOUND: { status: 404, message: 'No account has the id {id}.' },
  ACCOUNT_NAME_ALREADY_IN_USE: { status: 409, message: 'Another account has this name.' },
});

export const accountsOf = (dataSource: DataSource) =>
  new GuardiaRepository(dataSource.getRepository(Account), {
    notFound: (id) => AccountErrors.ACCOUNT_NOT_FOUND({ id }),
    conflicts: { name: () => AccountErrors.ACCOUNT_NAME_ALREADY_IN_USE({ field: 'name' }) },
  });

export function connect({ options }: ScratchDatabase, more: object = {}) {
  const entities = [Account, Card, EntityHistory];
  return new DataSource({
    ...options,
    entities,
    synchronize: true,
    ...more,
  } as DataSourceOptions).initialize();
}

/** One database for the enclosing `describe`, emptied before each test. */
export function useDatabase(create: () => Promise<ScratchDatabase>) {
  const running = {} as { database: ScratchDatabase; dataSource: DataSource };
  beforeAll(async () => {
    running.database = await create();
    running.dataSource = await connect(running.database);
  });
  beforeEach(async () => {
    for (const table of ['cards', 'accounts', 'guardia_entity_history']) {
      await running.dataSource.query(`DELETE FROM ${table}`);
    }
  });
  afterAll(async () => {
    await running.dataSource?.destroy();
    await running.database?.drop();
  });
  return running;
}

export const failsWith = (work: Promise<unknown>, status: number, reason: string) =>
  expect(work).rejects.toMatchObject({ status, reason });

import { ApiProperty } from '@nestjs/swagger';
import { GuardiaEntity } from 'nestjs-guardia/typeorm';
import { Check, Column, Entity, Index, Unique } from 'typeorm';

/** What a list's `fields` can name. */
export const LEDGER_FIELDS = [
  'entity_id',
  'entity_type',
  'external_entity_id',
  'name',
  'description',
  'balance',
  'metadata',
  'version',
  'created_at',
  'updated_at',
  'discarded_at',
] as const;

@Entity('ledgers')
@Unique('ledgers_name_unique', ['tenant', 'name'])
@Check('ledgers_balance_not_negative', 'balance >= 0')
@Index('ledgers_by_created_at', ['tenant', 'created_at', 'entity_id'])
@Index('ledgers_by_updated_at', ['tenant', 'updated_at', 'entity_id'])
export class Ledger extends GuardiaEntity {
  @ApiProperty({ type: String, enum: ['LEDGER'] })
  readonly entity_type = 'LEDGER';

  @ApiProperty({ example: 'Savings' })
  @Column('varchar', { length: 128 })
  name!: string;

  @ApiProperty({ type: String, nullable: true })
  @Column('varchar', { length: 256, nullable: true })
  description!: string | null;

  /** Only `moveBalance` changes it. */
  @ApiProperty({
    pattern: '^\\d+$',
    example: '1250',
    description: 'The sum of the entries that are not FAILED.',
  })
  @Column({ type: 'bigint', update: false })
  balance!: string;
}

import { ApiProperty } from '@nestjs/swagger';
import { GuardiaEntity } from 'nestjs-guardia/typeorm';
import { Check, Column, Entity, ForeignKey, Index } from 'typeorm';
import { Ledger } from '../ledgers/ledger.entity.js';

export const ENTRY_STATUSES = ['PENDING', 'SETTLED', 'FAILED'] as const;
export type EntryStatus = (typeof ENTRY_STATUSES)[number];

/** What a list's `fields` can name. */
export const ENTRY_FIELDS = [
  'entity_id',
  'entity_type',
  'external_entity_id',
  'ledger_id',
  'amount',
  'description',
  'reference_date',
  'status',
  'metadata',
  'version',
  'created_at',
  'updated_at',
] as const;

/** It never changes. Each index serves an order: the list's condition, the sort key, then the tie-breaker. */
@Entity('entries')
@Check('entries_amount_not_zero', 'amount <> 0')
@Check('entries_status_known', `status IN ('PENDING', 'SETTLED', 'FAILED')`)
@Index('entries_by_created_at', ['ledger_id', 'created_at', 'entity_id'])
@Index('entries_by_reference_date', ['ledger_id', 'reference_date', 'entity_id'])
@Index('entries_by_amount', ['ledger_id', 'amount', 'entity_id'])
@Index('entries_by_status', ['ledger_id', 'status', 'entity_id'])
@Index('entries_by_status_created_at', ['ledger_id', 'status', 'created_at', 'entity_id'])
export class Entry extends GuardiaEntity {
  @ApiProperty({ type: String, enum: ['ENTRY'] })
  readonly entity_type = 'ENTRY';

  @ApiProperty({ format: 'uuid' })
  @Column('uuid')
  @ForeignKey(() => Ledger, { name: 'entries_ledger' })
  ledger_id!: string;

  @ApiProperty({ pattern: '^-?[1-9]\\d*$', example: '1250', description: 'In minor units.' })
  @Column('bigint')
  amount!: string;

  @ApiProperty({ type: String, nullable: true })
  @Column('varchar', { length: 256, nullable: true })
  description!: string | null;

  @ApiProperty()
  @Column({ type: 'timestamptz', precision: 3 })
  reference_date!: Date;

  @ApiProperty({ type: String, enum: ENTRY_STATUSES })
  @Column('text')
  status!: EntryStatus;
}

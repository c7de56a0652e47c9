import { ApiProperty } from '@nestjs/swagger';
import type { LockRecord, LockTarget } from './lock-record.js';

/** The answer to a LOCK or UNLOCK whose handler returns nothing. */
export class LockState {
  @ApiProperty({ type: String })
  readonly entity_id: string;

  @ApiProperty({ type: String })
  readonly entity_type: string;

  @ApiProperty({ type: 'integer', minimum: 0, description: 'How many UNLOCKs it takes to free the entity.' })
  readonly count: number;

  @ApiProperty({
    type: String,
    format: 'date-time',
    nullable: true,
    description: '`null` once the entity is free.',
  })
  readonly expires_at: string | null;

  constructor(target: LockTarget, lock: LockRecord | undefined) {
    this.entity_id = String(target.entity_id);
    this.entity_type = target.entity_type;
    this.count = lock?.count ?? 0;
    this.expires_at = lock ? new Date(lock.expiresAtMs).toISOString() : null;
  }
}

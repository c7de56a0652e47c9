import { ApiProperty } from '@nestjs/swagger';
import { Exclude } from 'class-transformer';
import {
  AfterInsert,
  BeforeInsert,
  BeforeUpdate,
  Column,
  DeleteDateColumn,
  PrimaryColumn,
  Unique,
  VersionColumn,
} from 'typeorm';
import { newUuidV7 } from '#core';
import { EXTERNAL_ENTITY_ID_LENGTH, type Metadata } from '#entities';
import { fitColumns } from './fit-columns.js';
import { OnMetadataBuilt } from './on-metadata-built.decorator.js';

export const TENANT_LENGTH = 128;

/**
 * The fields that every entity has, on PostgreSQL, MySQL, MariaDB and SQLite.
 *
 * @example
 * @Entity('ledgers')
 * class Ledger extends GuardiaEntity {
 *   readonly entity_type = 'LEDGER';
 * }
 */
@Unique(['tenant', 'external_entity_id'])
@OnMetadataBuilt(fitColumns)
export abstract class GuardiaEntity {
  @ApiProperty({ type: String, format: 'uuid', description: 'A UUIDv7 that never changes.' })
  @PrimaryColumn('uuid')
  entity_id!: string;

  /** The kind of entity, such as `LEDGER`. It is the same for a whole table, so it is not stored. */
  abstract readonly entity_type: string;

  /** Empty without tenants, since a unique constraint ignores NULL. Not loaded unless a query selects it. */
  @Exclude({ toPlainOnly: true })
  @Column({ type: String, length: TENANT_LENGTH, select: false, update: false })
  tenant?: string;

  @ApiProperty({
    type: String,
    nullable: true,
    maxLength: EXTERNAL_ENTITY_ID_LENGTH,
    description: 'Your own id.',
  })
  @Column({ type: String, length: EXTERNAL_ENTITY_ID_LENGTH, nullable: true })
  external_entity_id!: string | null;

  // Not TypeORM's create-date and update-date columns: on MySQL those follow the server's time zone.
  @ApiProperty({ type: Date })
  @Column({ type: Date })
  created_at!: Date;

  @ApiProperty({ type: Date })
  @Column({ type: Date })
  updated_at!: Date;

  @ApiProperty({ type: Date, nullable: true })
  @DeleteDateColumn({ type: Date })
  discarded_at!: Date | null;

  @ApiProperty({ type: 'integer', minimum: 1, description: 'Goes up with each change. It is also the ETag.' })
  @VersionColumn()
  version!: number;

  @ApiProperty({
    type: Object,
    additionalProperties: { type: 'string' },
    description: 'Your own text by key.',
  })
  @Column('simple-json')
  metadata!: Metadata;

  @BeforeInsert()
  protected fillStandardFields(): void {
    this.entity_id ??= newUuidV7();
    this.tenant ??= '';
    this.external_entity_id ??= null;
    this.created_at ??= new Date();
    this.updated_at ??= this.created_at;
    this.discarded_at ??= null;
    this.version ??= 1;
    this.metadata ??= {};
  }

  /** Keeps the tenant out of a response that is written without class-transformer. */
  @AfterInsert()
  protected hideTenant(): void {
    Object.defineProperty(this, 'tenant', { enumerable: false });
  }

  @BeforeUpdate()
  protected touchUpdatedAt(): void {
    this.updated_at = new Date();
  }
}

// An abstract property takes no decorator.
ApiProperty({ type: String, description: 'The kind of entity.' })(GuardiaEntity.prototype, 'entity_type');

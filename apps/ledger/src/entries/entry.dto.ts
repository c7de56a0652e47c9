import { ApiPropertyOptional } from '@nestjs/swagger';
import { IsIn, IsOptional } from 'class-validator';
import { ExternalEntityIdField, MetadataField, type Metadata } from 'nestjs-guardia';
import { AmountField, DescriptionField, ReferenceDateField } from '../validation/field.decorators.js';
import { ENTRY_STATUSES, type EntryStatus } from './entry.entity.js';

export class CreateEntryDto {
  @AmountField()
  amount!: string;

  @DescriptionField()
  description?: string | null;

  @ReferenceDateField()
  reference_date?: Date | null;

  @ApiPropertyOptional({
    type: String,
    enum: ENTRY_STATUSES,
    example: 'SETTLED',
    description: 'Default: SETTLED.',
  })
  @IsOptional()
  @IsIn(ENTRY_STATUSES)
  status?: EntryStatus;

  @ExternalEntityIdField()
  external_entity_id?: string | null;

  @MetadataField()
  metadata?: Metadata;
}

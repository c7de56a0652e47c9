import { ExternalEntityIdField, MetadataField, type Metadata, type MetadataPatch } from 'nestjs-guardia';
import { DescriptionField, NameField } from '../validation/field.decorators.js';

export class CreateLedgerDto {
  @NameField({ required: true })
  name!: string;

  @DescriptionField()
  description?: string | null;

  @ExternalEntityIdField()
  external_entity_id?: string | null;

  @MetadataField()
  metadata?: Metadata;
}

/** A JSON Merge Patch: a field that is left out stays, and `null` clears one. */
export class UpdateLedgerDto {
  @NameField({ required: false })
  name?: string;

  @DescriptionField()
  description?: string | null;

  @ExternalEntityIdField()
  external_entity_id?: string | null;

  @MetadataField({ patch: true })
  metadata?: MetadataPatch;
}

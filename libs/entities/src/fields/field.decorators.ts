import { applyDecorators } from '@nestjs/common';
import { ApiPropertyOptional } from '@nestjs/swagger';
import { Transform, Type } from 'class-transformer';
import { IsOptional, ValidateBy } from 'class-validator';
import type { DeclaredError } from '#core';
import { EntityErrors } from '../entity.errors.js';
import { EXTERNAL_ENTITY_ID_LENGTH, isExternalEntityId } from './external-entity-id.js';
import { fitsMetadataLimit, isMetadata, isMetadataPatch } from './metadata.js';

export interface MetadataFieldOptions {
  /** For an update: the value is a JSON Merge Patch, where `null` removes a key. */
  readonly patch?: boolean;
}

function Rule(name: string, error: DeclaredError, validate: (value: unknown) => boolean): PropertyDecorator {
  const defaultMessage = (): string => error.definition.message.en;
  return ValidateBy({ name, validator: { validate, defaultMessage } }, { context: { error } });
}

// class-transformer would drop keys such as `toString`, and implicit conversion would make text of anything.
function AsSent(): PropertyDecorator {
  return applyDecorators(
    Type(() => Object),
    Transform(({ obj, key }) => (obj as Record<string, unknown>)[key], { toClassOnly: true }),
  );
}

/** Validates and documents a DTO's optional `metadata`: text by key, at most 10 KB. */
export function MetadataField({ patch = false }: MetadataFieldOptions = {}): PropertyDecorator {
  return applyDecorators(
    IsOptional(),
    AsSent(),
    Rule('isMetadata', EntityErrors.INVALID_METADATA_FORMAT, patch ? isMetadataPatch : isMetadata),
    Rule(
      'metadataLength',
      EntityErrors.INVALID_METADATA_LENGTH,
      (value) => !isMetadataPatch(value) || fitsMetadataLimit(value),
    ),
    ApiPropertyOptional({
      type: Object,
      nullable: true,
      additionalProperties: { type: 'string', ...(patch && { nullable: true }) },
      description: patch
        ? 'A JSON Merge Patch: null removes a key, and keys left out stay. The result is at most 10 KB.'
        : 'Your own text by key, at most 10 KB.',
      example: { team: 'payments' },
    }),
  );
}

/** Validates and documents a DTO's optional `external_entity_id`: text of 1 to 36 characters. */
export function ExternalEntityIdField(): PropertyDecorator {
  return applyDecorators(
    IsOptional(),
    AsSent(),
    Rule('isExternalEntityId', EntityErrors.INVALID_EXTERNAL_ENTITY_ID_FORMAT, isExternalEntityId),
    ApiPropertyOptional({
      type: String,
      nullable: true,
      minLength: 1,
      maxLength: EXTERNAL_ENTITY_ID_LENGTH,
      description: 'Your own id for the entity. It is unique, and works in paths in place of entity_id.',
    }),
  );
}

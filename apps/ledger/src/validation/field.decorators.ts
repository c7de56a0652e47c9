import { applyDecorators } from '@nestjs/common';
import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { isDate, IsOptional, ValidateBy, ValidateIf } from 'class-validator';
import type { DeclaredError } from 'nestjs-guardia';
import { FieldErrors } from './field.errors.js';
import { isAmount, isTextOfLength, toAmount, toTime } from './values.js';

/** Text is trimmed and read by `parse`. A value that then fails `validate` is reported as `error`. */
function Field(
  error: DeclaredError,
  validate: (value: unknown) => boolean,
  parse = (text: string): unknown => text,
): PropertyDecorator {
  const defaultMessage = (): string => error.definition.message.en;
  return applyDecorators(
    Transform(({ value }) => (typeof value === 'string' ? parse(value.trim()) : value)),
    ValidateBy(
      { name: error.definition.key, validator: { validate, defaultMessage } },
      { context: { error } },
    ),
  );
}

export function NameField({ required }: { required: boolean }): PropertyDecorator {
  return applyDecorators(
    // Not `@IsOptional()`, which lets null through.
    ValidateIf((_dto, value) => required || value !== undefined),
    Field(FieldErrors.NAME_INVALID, isTextOfLength(3, 128)),
    ApiProperty({
      type: String,
      required,
      minLength: 3,
      maxLength: 128,
      example: 'Savings',
      description: 'Unique within the tenant.',
    }),
  );
}

export function DescriptionField(): PropertyDecorator {
  return applyDecorators(
    IsOptional(),
    Field(FieldErrors.DESCRIPTION_INVALID, isTextOfLength(3, 256)),
    ApiPropertyOptional({
      type: String,
      nullable: true,
      minLength: 3,
      maxLength: 256,
      example: 'For a rainy day',
    }),
  );
}

export function AmountField(): PropertyDecorator {
  return applyDecorators(
    Field(FieldErrors.AMOUNT_INVALID, isAmount, toAmount),
    ApiProperty({
      type: String,
      pattern: '^[+-]?\\d+$',
      example: '1250',
      description: 'Minor units: a signed 64-bit integer other than 0.',
    }),
  );
}

export function ReferenceDateField(): PropertyDecorator {
  return applyDecorators(
    IsOptional(),
    Field(FieldErrors.REFERENCE_DATE_INVALID, isDate, toTime),
    ApiPropertyOptional({
      type: Date,
      nullable: true,
      description: 'Kept to the millisecond. Default: now.',
    }),
  );
}

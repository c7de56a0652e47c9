import type { Type } from '@nestjs/common';
import { guardiaDecorator } from '#http';
import type { ExportedOptions } from '../list-options.js';
import { EXPORTED, type ExportedDeclaration } from '../route/declarations.js';

/**
 * Streams a whole list as NDJSON or CSV, one item a row. The handler takes `@ListParams()` and returns an `AsyncIterable`.
 *
 * @param itemType The class of one item, for OpenAPI and for the columns of CSV.
 */
export function Exported(itemType: Type, options: ExportedOptions = {}): MethodDecorator {
  return guardiaDecorator(EXPORTED, { itemType, options } satisfies ExportedDeclaration);
}

import type { Type } from '@nestjs/common';
import { SetupError } from '#core';
import type { ExportedOptions } from '../list-options.js';
import type { ListDefinition } from '../route/list-definition.js';
import { CsvFormat } from './csv/csv.format.js';
import type { ExportFormat } from './export-format.js';
import { NdjsonFormat } from './ndjson.format.js';

/** A route's formats, the default one first. Throws a `SetupError` for a wrong option. */
export function defineFormats(
  list: ListDefinition,
  itemType: Type,
  { formats = ['ndjson'], csv }: ExportedOptions,
): ExportFormat[] {
  if (
    !Array.isArray(formats) ||
    formats.length === 0 ||
    formats.some((name) => name !== 'ndjson' && name !== 'csv')
  ) {
    const problem = `the option formats is ${JSON.stringify(formats)}.`;
    throw new SetupError(list.place, problem, "Pass an array with 'ndjson', 'csv' or both.");
  }
  if (csv && !formats.includes('csv')) {
    throw new SetupError(list.place, 'the option csv does nothing alone.', "Add 'csv' to formats.");
  }
  return [...new Set(formats)].map((name) =>
    name === 'csv' ? new CsvFormat(list, itemType, csv) : new NdjsonFormat(list, itemType),
  );
}

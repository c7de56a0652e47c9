import type { Type } from '@nestjs/common';
import { isRecord, SetupError } from '#core';
import type { Exchange, OperationDocs } from '#http';
import type { CsvOptions } from '../../list-options.js';
import type { ListDefinition } from '../../route/list-definition.js';
import type { ExportFormat, RowWriter } from '../export-format.js';
import { CsvColumns } from './columns.js';
import { CsvWriter } from './csv-writer.js';

/** One character that cannot be part of a number, start a formula, quote a cell or end a row. */
const SEPARATOR = /^[,;\t|:^~]$/;
const FILENAME = /^[^\p{Cc}\p{Cs}/\\]+$/u;

const isText = (value: unknown): boolean => typeof value === 'string';

function checkOptions(place: string, { columns, titles = {}, separator, filename }: CsvOptions): void {
  const refuse = (option: string, value: unknown, fix: string): never => {
    throw new SetupError(place, `the option csv.${option} is ${JSON.stringify(value)}.`, fix);
  };
  if (
    columns !== undefined &&
    !(Array.isArray(columns) && columns.length > 0 && columns.every((each) => each && isText(each)))
  )
    refuse('columns', columns, "Pass the names of fields, such as ['id', 'owner.name'].");
  if (!isRecord(titles) || !Object.values(titles).every(isText))
    refuse('titles', titles, "Pass an object, such as { amount: 'Amount' }.");
  if (separator !== undefined && !SEPARATOR.test(separator))
    refuse('separator', separator, 'Use a tab, or one of: , ; | : ^ ~');
  if (filename !== undefined && !(isText(filename) && FILENAME.test(filename)))
    refuse('filename', filename, "Pass a name with no folder, such as 'entries.csv'.");
}

/** RFC 6266: `filename` is for readers that do not know `filename*`. */
function attachment(filename: string): string {
  const ascii = filename.replace(/[^ -~]|["%]/gu, '_');
  const encoded = encodeURIComponent(filename).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `attachment; filename="${ascii}"${ascii === filename ? '' : `; filename*=UTF-8''${encoded}`}`;
}

export class CsvFormat implements ExportFormat {
  readonly mediaType = 'text/csv';
  private readonly columns: CsvColumns;
  private readonly separator: string;
  private readonly disposition: string;

  constructor(
    private readonly list: ListDefinition,
    itemType: Type,
    options: CsvOptions = {},
  ) {
    checkOptions(list.place, options);
    this.columns = new CsvColumns(list, itemType, options);
    this.separator = options.separator ?? ',';
    this.disposition = attachment(options.filename ?? 'export.csv');
  }

  open(exchange: Exchange, fields: readonly string[] | undefined): RowWriter {
    exchange.setHeader('Content-Type', `${this.mediaType}; charset=utf-8`);
    if (!exchange.responseHeader('content-disposition'))
      exchange.setHeader('Content-Disposition', this.disposition);
    return new CsvWriter(this.list.place, this.separator, (first) => this.columns.header(fields, first));
  }

  describe(docs: OperationDocs): void {
    const { selection } = this.list;
    docs.otherContent.success[this.mediaType] = {
      type: 'string',
      description:
        `A header row, then one row for each item (RFC 4180), in UTF-8 with a byte order mark. The separator is ` +
        `${JSON.stringify(this.separator)}. An object or an array is written as JSON.` +
        (selection ? ` \`${selection.parameter}\` chooses the columns and their order.` : ''),
    };
    docs.successHeaders['Content-Disposition'] = {
      description: 'With CSV: makes a browser save the file, and names it.',
      schema: { type: 'string', example: this.disposition },
    };
  }
}

import type { Type } from '@nestjs/common';
import type { Exchange, OperationDocs } from '#http';
import { itemJson } from '../item-json.js';
import { itemSchema } from '../route/item-schema.js';
import type { ListDefinition } from '../route/list-definition.js';
import { dropWrongContentType } from '../route/own-content-type.js';
import { sparseItem } from '../route/sparse-items.js';
import type { ExportFormat, RowWriter } from './export-format.js';

/** One item's JSON a line. */
export class NdjsonFormat implements ExportFormat {
  readonly mediaType = 'application/x-ndjson';

  constructor(
    private readonly list: ListDefinition,
    private readonly itemType: Type,
  ) {}

  open(exchange: Exchange, fields: readonly string[] | undefined): RowWriter {
    dropWrongContentType(exchange, this.list);
    if (!exchange.responseHeader('content-type')) exchange.setHeader('Content-Type', this.mediaType);
    const cut = fields && sparseItem(this.list, fields);
    let lines = '';
    return {
      add: (row) => (lines += `${cut ? JSON.stringify(cut(row)) : itemJson(row)}\n`).length,
      take() {
        const taken = lines;
        lines = '';
        return taken;
      },
    };
  }

  describe(docs: OperationDocs): void {
    docs.otherContent.success[this.mediaType] = itemSchema(docs, this.list, this.itemType);
  }
}

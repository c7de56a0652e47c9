import { StreamableFile, type Type } from '@nestjs/common';
import { Unwrapped, type Exchange, type OperationDocs } from '#http';
import type { ExportedOptions } from '../list-options.js';
import { LIST_CALL } from '../route/declarations.js';
import { describeList } from '../route/describe-list.js';
import type { ListCall, ListEndpoint } from '../route/list-endpoint.js';
import { ListStep } from '../route/list.step.js';
import { defineFormats } from './define-formats.js';
import type { ExportFormat } from './export-format.js';
import { ExportStream } from './export-stream.js';
import { carryRows } from './row-carrier.js';
import { isRows, RowSource } from './row-source.js';

export class ExportedStep extends ListStep {
  readonly mediaTypes: readonly string[];
  private readonly offered: readonly ExportFormat[];

  constructor(endpoint: ListEndpoint, itemType: Type, options: ExportedOptions) {
    super(endpoint);
    this.offered = defineFormats(endpoint.list, itemType, options);
    this.mediaTypes = this.offered.map(({ mediaType }) => mediaType);
  }

  async aroundHandler(exchange: Exchange, next: () => Promise<unknown>): Promise<unknown> {
    try {
      const rows = await this.callHandler(exchange, next);
      if (!isRows(rows)) throw this.noRows('Return an AsyncIterable of its items.');
      const source = new RowSource(rows);
      const { rawResponse } = exchange;
      if (exchange.method === 'HEAD' || rawResponse.destroyed) await source.stop();
      else rawResponse.once('close', () => void source.stop());
      // Most failures come with the first query, while an error can still be the response.
      await source.readAhead();
      return carryRows(source);
    } catch (error) {
      throw this.inOwnWords(error);
    }
  }

  render(exchange: Exchange, value: unknown): Unwrapped {
    if (!isRows(value) || !(Symbol.asyncIterator in value)) {
      throw this.noRows('An interceptor replaced them; an export cannot be cached or wrapped.');
    }
    const { fields } = (exchange.recall(LIST_CALL) as ListCall).query;
    // The route's guard has refused an `Accept` that allows none of them.
    const format = this.offered.find(({ mediaType }) => mediaType === exchange.mediaType) as ExportFormat;
    const stream = new ExportStream(value, format.open(exchange, fields));
    return new Unwrapped(new StreamableFile(stream, { type: exchange.responseHeader('content-type') }));
  }

  describe(docs: OperationDocs): void {
    describeList(docs, this.endpoint.list);
    docs.successBody = undefined;
    for (const format of this.offered) format.describe(docs);
  }

  private noRows(advice: string): TypeError {
    return new TypeError(`${this.endpoint.list.place} is @Exported but returned no rows. ${advice}`);
  }
}

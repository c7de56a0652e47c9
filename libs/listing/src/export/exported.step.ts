import { StreamableFile, type Type } from '@nestjs/common';
import { Unwrapped, type Exchange, type OperationDocs } from '#http';
import { LIST_CALL } from '../route/declarations.js';
import { describeList } from '../route/describe-list.js';
import type { ListCall, ListEndpoint } from '../route/list-endpoint.js';
import { ListStep } from '../route/list.step.js';
import { sparseItem } from '../route/sparse-items.js';
import { NdjsonStream } from './ndjson-stream.js';
import { carryRows, project } from './row-carrier.js';
import { isRows, RowSource } from './row-source.js';

const NDJSON = 'application/x-ndjson';

export class ExportedStep extends ListStep {
  readonly mediaTypes = [NDJSON];

  constructor(
    endpoint: ListEndpoint,
    private readonly itemType: Type,
  ) {
    super(endpoint);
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
    const rows = fields ? project(value, sparseItem(this.endpoint.list, fields)) : value;
    return new Unwrapped(new StreamableFile(new NdjsonStream(rows), { type: NDJSON }));
  }

  describe(docs: OperationDocs): void {
    describeList(docs, this.endpoint.list);
    docs.successBody = undefined;
    docs.otherContent.success[NDJSON] = docs.schemaOf(this.itemType);
  }

  private noRows(advice: string): TypeError {
    return new TypeError(`${this.endpoint.list.place} is @Exported but returned no rows. ${advice}`);
  }
}

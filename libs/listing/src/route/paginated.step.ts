import type { Type } from '@nestjs/common';
import { WHOLE_DOCUMENT, type Document, type Exchange, type OperationDocs } from '#http';
import { checkPage } from '../query/check-page.js';
import type { Page } from '../query/page.js';
import { LIST_CALL } from './declarations.js';
import { describeList } from './describe-list.js';
import { itemSchema } from './item-schema.js';
import type { ListCall, ListEndpoint } from './list-endpoint.js';
import { ListStep } from './list.step.js';
import { dropWrongContentType } from './own-content-type.js';
import { carry, unload } from './page-carrier.js';

const HANDLER_PAGE = Symbol.for('nestjs-guardia.handler-page');

export class PaginatedStep extends ListStep {
  constructor(
    endpoint: ListEndpoint,
    private readonly itemType: Type,
  ) {
    super(endpoint);
  }

  async aroundHandler(exchange: Exchange, next: () => Promise<unknown>): Promise<unknown> {
    try {
      const page = checkPage(this.endpoint.list.place, await this.callHandler(exchange, next));
      exchange.note(HANDLER_PAGE, page);
      return carry(page);
    } catch (error) {
      throw this.inOwnWords(error);
    }
  }

  render(exchange: Exchange, value: unknown): Document {
    const page = checkPage(
      this.endpoint.list.place,
      unload(value, exchange.recall<Page<unknown>>(HANDLER_PAGE)),
      'An interceptor replaced it: have that one pass on the array of items, and add no envelope of its own.',
    );
    const call = exchange.recall(LIST_CALL) as ListCall;
    const { body, link } = this.endpoint.answer(call, page, exchange.linkTo());
    if (call.query.fields) {
      const uncut = { ...call, query: { ...call.query, fields: undefined } };
      exchange.note(WHOLE_DOCUMENT, () => this.endpoint.answer(uncut, page, exchange.linkTo()).body);
    }
    dropWrongContentType(exchange, this.endpoint.list);
    if (link) exchange.appendHeader('Link', link);
    return body;
  }

  describe(docs: OperationDocs): void {
    const { list } = this.endpoint;
    describeList(docs, list);
    docs.successBody = list.convention.schema(itemSchema(docs, list, this.itemType));
    if (!list.link) return;
    docs.successHeaders.Link = {
      description:
        'The `first`, `previous`, `next` and `last` pages, where they exist, ready to follow (RFC 8288).',
      schema: { type: 'string' },
    };
  }
}

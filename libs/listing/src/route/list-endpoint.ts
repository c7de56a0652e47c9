import type { SecretBox } from '#core';
import type { Document } from '#http';
import type { PageRelation, PageView } from '../conventions/list-convention.js';
import { refusal } from '../conventions/rename-reason.js';
import { ListErrors } from '../list.errors.js';
import type { ListQuery, OrderTerm, PagePosition } from '../query/list-query.js';
import type { Page } from '../query/page.js';
import { checkParameters } from '../request/check-parameters.js';
import { sameOrder } from '../request/order.js';
import { QueryInput } from '../request/query-input.js';
import { QueryString } from '../request/query-string.js';
import { readFilter } from '../request/read-filter.js';
import { readRequest } from '../request/read-request.js';
import { readSearch } from '../request/search.js';
import { readSelection } from '../request/selection.js';
import { usualSpelling } from '../request/spellings.js';
import { linkHeader } from '../tokens/link-header.js';
import { isEmptyList, positionOf } from '../tokens/page-positions.js';
import { PageTokens, type TokenContent } from '../tokens/page-tokens.js';
import { tokenBinding, type RequestScope } from '../tokens/token-binding.js';
import type { ListDefinition } from './list-definition.js';
import { sparseItem } from './sparse-items.js';

/** A request that was read, with what its answer needs. */
export interface ListCall {
  readonly query: ListQuery;
  readonly queryString: QueryString;
  readonly binding: string;
  /** With fields under their names in query strings. */
  readonly order: readonly OrderTerm[];
  /** The count that came in the token. */
  readonly knownTotal: number | null;
}

export interface ListAnswer {
  readonly body: Document;
  /** The `Link` header; empty if there is none. */
  readonly link: string;
}

/** The road of one list, apart from HTTP: a query string to a `ListQuery`, and a page to a body. */
export class ListEndpoint {
  private readonly tokens: PageTokens | undefined;

  /** `box` is called only if the list has tokens. */
  constructor(
    readonly list: ListDefinition,
    box: () => SecretBox,
  ) {
    const { tokenParameter, tokenTtlSeconds, limits } = list;
    this.tokens = tokenParameter
      ? new PageTokens(box(), tokenTtlSeconds * 1000, limits.pageTokenLength)
      : undefined;
  }

  /** `text` is what follows the URL's `?`. Throws all of the request's faults together. */
  read(text: string, scope: RequestScope): ListCall {
    const { list } = this;
    const queryString = new QueryString(text, (pair) => usualSpelling(pair, list));
    const input = new QueryInput(queryString, list);
    const binding = this.tokens ? tokenBinding(list, scope, queryString) : '';
    const token = input.attempt(() => this.readToken(input, binding));
    if (token) input.standingOrder = token.order;

    const request = readRequest(input);
    const order = request.order ?? input.standingOrder;
    if (token && !sameOrder(order, token.order)) {
      input.refuse(ListErrors.PAGE_TOKEN_INVALID({ field: list.tokenParameter }));
    }
    const filter = readFilter(input, request);
    const includeDiscarded = list.offers.has('include_discarded') && input.flag('include_discarded');
    const [search, fields] = [readSearch(input), readSelection(input)];
    checkParameters(input);
    if (input.faults.length > 0) throw refusal(input.faults, list.convention);

    const position = token?.position ?? this.startAt(request.offset);
    const knownTotal = list.total === 'none' || position.kind === 'first' ? null : (token?.total ?? null);
    const query: ListQuery = {
      order: order.map((term) => this.sourceTerm(term)),
      filter,
      size: request.size ?? Math.min(token?.size ?? list.offer.defaultPageSize, list.offer.maxPageSize),
      position,
      total: knownTotal === null ? list.total : 'none',
      ...(includeDiscarded && { includeDiscarded }),
      ...(search && { search }),
      ...(fields && { fields }),
    };
    return { query, queryString, binding, order, knownTotal };
  }

  /** `path` starts each link. */
  answer(call: ListCall, page: Page<unknown>, path: string): ListAnswer {
    const { convention, link, tokenParameter = '' } = this.list;
    const view = this.view(call, page);
    const body = convention.write(view);
    return { body, link: link ? linkHeader(view, path, call.queryString, tokenParameter) : '' };
  }

  private view({ query, order, binding, knownTotal }: ListCall, page: Page<unknown>): PageView {
    const { size, position: asked } = query;
    const counted = isEmptyList(page, asked) ? 0 : (knownTotal ?? page.total);
    const total = this.list.total === 'none' ? null : counted;
    const issued: Partial<Record<PageRelation, string | null>> = {};
    const issue = (relation: PageRelation): string | null => {
      if (!this.tokens) return null;
      const position = positionOf(relation, page, asked);
      return position && this.tokens.issue({ position, order, size, total }, binding);
    };
    return {
      items: query.fields ? page.items.map(sparseItem(this.list, query.fields)) : page.items,
      size,
      offset: asked.kind === 'offset' ? asked.offset : 0,
      total,
      hasNext: page.hasNext,
      hasPrevious: page.hasPrevious,
      token: (relation) => (issued[relation] ??= issue(relation)),
    };
  }

  private readToken(input: QueryInput, binding: string): TokenContent | undefined {
    const { tokenParameter = '', fixedOrder, offer, sortFields } = this.list;
    const [text, repeated] = input.values(tokenParameter);
    if (!this.tokens || text === undefined) return undefined;
    if (repeated) throw ListErrors.PAGE_TOKEN_INVALID({ field: tokenParameter });
    const token = this.tokens.read(text, binding, tokenParameter);
    // The route may have changed since the token was issued.
    const allowed = fixedOrder
      ? sameOrder(token.order, offer.defaultOrder)
      : token.order.every(({ field }) => sortFields.has(field));
    if (!allowed) throw ListErrors.PAGE_TOKEN_INVALID({ field: tokenParameter });
    return token;
  }

  private startAt(offset = 0): PagePosition {
    return this.list.paged && !this.tokens ? { kind: 'offset', offset } : { kind: 'first' };
  }

  private sourceTerm({ field, direction }: OrderTerm): OrderTerm {
    const name = this.list.sortFields.get(field) as string;
    const type = name.includes('.') && this.list.fields.get(field)?.type;
    return { field: name, direction, ...(type && { type }) };
  }
}

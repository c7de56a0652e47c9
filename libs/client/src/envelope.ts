/** The body of a success. */
export interface Envelope<Data> {
  readonly data: Data;
  /** Present when the request had `X-Grd-Debug: true`. */
  readonly debug?: Readonly<Record<string, string>>;
}

export interface Pagination {
  readonly page_size: number;
  /** `null` on a route that does not count. */
  readonly total_count: number | null;
  readonly next_page_token: string | null;
  readonly previous_page_token: string | null;
  readonly first_page_token: string | null;
  readonly last_page_token: string | null;
  readonly has_next_page: boolean;
  readonly has_previous_page: boolean;
}

/** The body of one page of a list, in Guardia's convention. */
export interface PageEnvelope<Item> extends Envelope<Item[]> {
  readonly pagination: Pagination;
}

export interface ErrorItem {
  /** Such as `ERR400_INVALID_PARAMETER`. */
  readonly code: string;
  /** The exact cause, such as `PAGE_TOKEN_EXPIRED`. Programs act on this. */
  readonly reason: string;
  readonly message: string;
  /** The input at fault, such as `lines.0.amount`. */
  readonly field?: string;
}

/** The body of a 4xx or 5xx. */
export interface ErrorEnvelope {
  readonly errors: readonly ErrorItem[];
  /** Present when the request had `X-Grd-Debug: true`. */
  readonly debug?: Readonly<Record<string, string>>;
}

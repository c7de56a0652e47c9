/** A request body that the library read itself: JSON, or one of the route's formats. */
export interface ReceivedBody {
  /** In lower case, without parameters. */
  readonly mediaType: string;
  readonly charset: string | undefined;
  /** As they came, before any `Content-Encoding` was undone. */
  readonly sentBytes: Buffer;
  readonly bytes: Buffer;
  /** Set for JSON: the decoded text, without a byte-order mark. */
  json?: string;
}

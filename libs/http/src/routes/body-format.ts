import type { ReceivedBody } from '../exchange/received-body.js';
import type { Exchange } from '../exchange/exchange.js';

/** A body before it is written: `{ data }`, `{ data, pagination }`, `{ errors }` or a list convention's own shape. */
export type Document = Readonly<Record<string, unknown>>;

/** A way to write documents and to read request bodies. */
export interface BodyFormat {
  /** In lower case, the preferred one first. */
  readonly mediaTypes: readonly string[];
  serialize(document: Document, exchange: Exchange): string;
  /** Works on text, because a stored response gets its `debug` only when it is replayed. */
  addDebug(body: string, debug: Readonly<Record<string, string>>): string;
  /** Gives what `@Body()` receives, before validation, or a promise of it. Throws a `GuardiaError` for a malformed body. */
  parse(body: ReceivedBody, exchange: Exchange): unknown;
}

/** If a step has removed fields from the document, the exchange holds under this key a function that gives it whole. */
export const WHOLE_DOCUMENT = Symbol.for('nestjs-guardia.whole-document');

import type { Exchange, OperationDocs } from '#http';

/** Turns the rows of one response into text. */
export interface RowWriter {
  /** Gives the rough length of the text that now waits to be taken. */
  add(row: unknown): number;
  /** The text of the rows that were added since the last call. */
  take(): string;
}

/** One of the formats of one route. */
export interface ExportFormat {
  readonly mediaType: string;
  /** Sets the response's headers. `fields` are those that the request selects. */
  open(exchange: Exchange, fields: readonly string[] | undefined): RowWriter;
  describe(docs: OperationDocs): void;
}

import { stringify } from 'csv-stringify/sync';
import { isRecord } from '#core';
import { itemJson } from '../../item-json.js';
import { pathIn } from '../../route/sparse-items.js';
import type { RowWriter } from '../export-format.js';
import { cellOf, valueAt } from './cell.js';
import type { Header, Item } from './columns.js';

/** Without it, Excel reads UTF-8 as the system's code page. */
const BYTE_ORDER_MARK = '\uFEFF';

/** A spreadsheet may split at any of these, whichever the file uses, and what follows could be a formula. */
const NEEDS_QUOTES = /[,;\t\r\n]/;

/** Writes RFC 4180: the header row, then one row an item. */
export class CsvWriter implements RowWriter {
  private header: Header | undefined;
  private prefix = BYTE_ORDER_MARK;
  private records: string[][] = [];
  private length = 0;

  constructor(
    private readonly place: string,
    private readonly separator: string,
    private readonly headerFor: (first: Item | undefined) => Header,
  ) {}

  add(row: unknown): number {
    // Cells come from the item's JSON, so they show no more than NDJSON does.
    const json = itemJson(row);
    const item: unknown = JSON.parse(json);
    if (!isRecord(item))
      throw new TypeError(`${this.place} exports CSV, so each of its rows must be an object.`);
    const header = this.header ?? this.start(item);
    header.checkItem?.(item);
    this.records.push(header.columns.map((column) => cellOf(valueAt(item, pathIn(item, column)))));
    return (this.length += json.length);
  }

  take(): string {
    const { columns } = this.header ?? this.start(undefined);
    const { prefix, records } = this;
    [this.prefix, this.records, this.length] = ['', [], 0];
    return (
      prefix +
      stringify(records, {
        delimiter: this.separator,
        record_delimiter: '\r\n',
        quoted_match: NEEDS_QUOTES,
        // Readers skip an empty line, which would lose the row.
        quoted_empty: columns.length === 1,
      })
    );
  }

  private start(first: Item | undefined): Header {
    this.header = this.headerFor(first);
    this.records.push(this.header.titles.map(cellOf));
    return this.header;
  }
}

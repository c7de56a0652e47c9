import type { Querier } from './database-transaction.js';
import type { LogEntry } from './units/work-log.js';

/** Stores items that were collected during a transaction. */
export interface CommitWriter<T> {
  /** Called once, just before the commit, with the items in their order. A rejection fails the transaction. */
  write(querier: Querier, items: T[]): Promise<void>;
  committed(items: T[]): void;
}

/** The items that wait for a transaction's commit. */
export class CommitWrites {
  private readonly waiting = new Map<CommitWriter<unknown>, { entry: LogEntry; item: unknown }[]>();

  add<T>(writer: CommitWriter<T>, item: T, entry: LogEntry): void {
    const items = this.waiting.get(writer) ?? [];
    this.waiting.set(writer, items);
    items.push({ entry, item });
  }

  /** Each writer with those of its items that no rollback has taken. */
  kept(): [CommitWriter<unknown>, unknown[]][] {
    return [...this.waiting].flatMap(([writer, all]) => {
      const items = all.filter(({ entry }) => entry.isKept).map(({ item }) => item);
      return items.length > 0 ? [[writer, items]] : [];
    });
  }
}

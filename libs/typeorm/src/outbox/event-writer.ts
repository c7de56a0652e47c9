import { OUTBOX_FORMAT } from '#events';
import type { CommitWriter } from '../transactions/commit-writes.js';
import type { Querier } from '../transactions/database-transaction.js';
import type { OutboxDatabase } from './outbox-database.js';
import { joined, sql, type Sql } from './sql.js';

// Within MySQL's smallest packet limit, and SQLite's smallest limit on parameters.
const MOST_ROWS = 300;
const MOST_CHARACTERS = 500_000;

export interface PendingEvent {
  readonly orderKey: string;
  readonly keyHash: number;
  readonly body: string;
}

/**
 * Writes a transaction's events as its last statement. The transaction then holds all its locks, so of two that changed
 * one row, the first to commit has the lower sequence, wherever in its code it published.
 */
export class EventWriter implements CommitWriter<PendingEvent> {
  constructor(
    private readonly database: OutboxDatabase,
    private readonly destinations: readonly string[],
    readonly committed: (events: PendingEvent[]) => void,
  ) {}

  async write(runner: Querier, events: PendingEvent[]): Promise<void> {
    const { tables, nowMs } = this.database;
    const rows: Sql[] = [];
    let characters = 0;
    const insert = (): Promise<unknown> => {
      characters = 0;
      return this.database.run(
        runner,
        sql`INSERT INTO ${tables.events} (destination, key_hash, format, created_at_ms, order_key, body) VALUES ${joined(rows.splice(0))}`,
      );
    };
    for (const { keyHash, orderKey, body } of events) {
      for (const destination of this.destinations) {
        if (rows.length === MOST_ROWS || characters > MOST_CHARACTERS) await insert();
        rows.push(sql`(${destination}, ${keyHash}, ${OUTBOX_FORMAT}, ${nowMs}, ${orderKey}, ${body})`);
        characters += orderKey.length + body.length;
      }
    }
    if (rows.length > 0) await insert();
  }
}

import type { OutboxDatabase } from './outbox-database.js';
import { sql } from './sql.js';

export interface BacklogFigures {
  /** Events that have not been delivered, with dead letters and those behind them. */
  readonly size: number;
  /** 0 if there are none. */
  readonly oldestAgeMs: number;
  readonly deadLetters: number;
}

/** The totals count an event once for each destination that still needs it. */
export interface Backlog extends BacklogFigures {
  /** Also has each name that is no longer configured and still has events. */
  readonly destinations: Readonly<Record<string, BacklogFigures>>;
}

export async function readBacklog(database: OutboxDatabase, names: readonly string[]): Promise<Backlog> {
  const { tables, nowMs } = database;
  const rows = await database.rows(
    sql`SELECT w.destination, w.size, ${nowMs} - e.created_at_ms AS age_ms,
      (SELECT COUNT(*) FROM ${tables.keys} k WHERE k.destination = w.destination AND k.due_at_ms IS NULL) AS dead
      FROM (SELECT destination, COUNT(*) AS size, MIN(sequence) AS oldest FROM ${tables.events} GROUP BY destination) w
      JOIN ${tables.events} e ON e.sequence = w.oldest`,
  );
  const figures = new Map(names.map((name) => [name, { size: 0, oldestAgeMs: 0, deadLetters: 0 }]));
  for (const { destination, size, age_ms, dead } of rows) {
    const oldestAgeMs = Math.max(0, Number(age_ms));
    figures.set(String(destination), { size: Number(size), oldestAgeMs, deadLetters: Number(dead) });
  }
  const all = [...figures.values()];
  return {
    size: all.reduce((sum, { size }) => sum + size, 0),
    oldestAgeMs: Math.max(...all.map(({ oldestAgeMs }) => oldestAgeMs)),
    deadLetters: all.reduce((sum, { deadLetters }) => sum + deadLetters, 0),
    destinations: Object.fromEntries(figures),
  };
}

/** The names that have events. It reads one row for each, however many they have. */
export async function* destinationsWithEvents(database: OutboxDatabase): AsyncGenerator<string> {
  for (let name = ''; ;) {
    const [row] = await database.rows(
      sql`SELECT destination FROM ${database.tables.events} WHERE destination > ${name} ORDER BY destination LIMIT 1`,
    );
    if (!row) return;
    yield (name = String(row.destination));
  }
}

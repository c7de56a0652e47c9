import { readEvent, type CloudEvent } from '#events';
import type { OutboxDatabase, Row } from './outbox-database.js';
import { raw, sql, type Sql } from './sql.js';

const PAGE = { usual: 100, most: 1000 };
const IS_DEAD = raw('due_at_ms IS NULL');

/** An event that the relay has given up on for one destination. The later events of its order key wait behind it. */
export interface DeadLetter {
  /** For `resend` and `discard`. It is not the event's own id, which all its destinations share. */
  readonly id: string;
  readonly destination: string;
  readonly orderKey: string;
  /** Absent if the row cannot be read. */
  readonly event?: CloudEvent;
  /** What is stored. */
  readonly body: string;
  readonly attempts: number;
  /** Why the last attempt failed. */
  readonly cause: string;
  readonly failedAt: Date;
}

export interface DeadLetterQuery {
  /** Default: all. */
  readonly destination?: string;
  /** At most 1,000. Default: 100. */
  readonly limit?: number;
  /** The `id` of the last dead letter of the page before. */
  readonly after?: string;
}

function sequenceOf(id: string): number {
  if (/^\d{1,15}$/.test(id)) return Number(id);
  throw new TypeError(
    `${JSON.stringify(id)} is not the id of a dead letter. Use an \`id\` from deadLetters.list().`,
  );
}

function deadLetterOf(row: Row): DeadLetter {
  const body = String(row.body ?? '');
  const event = readEvent({ format: Number(row.format), body });
  return {
    id: String(row.failed_sequence),
    destination: String(row.destination),
    orderKey: String(row.order_key ?? ''),
    ...(typeof event !== 'string' && { event }),
    body,
    attempts: Number(row.attempts),
    cause: String(row.cause),
    failedAt: new Date(Number(row.failed_at_ms)),
  };
}

/** Lists, resends and discards dead letters. Each call takes effect at once, apart from any surrounding transaction. */
export class DeadLetters {
  /** @internal */
  constructor(
    private readonly database: OutboxDatabase,
    private readonly wakeRelays: () => void,
  ) {}

  /** Oldest first. */
  async list({ destination, limit = PAGE.usual, after = '0' }: DeadLetterQuery = {}): Promise<DeadLetter[]> {
    if (!Number.isInteger(limit) || limit < 1 || limit > PAGE.most) {
      throw new RangeError(
        `The limit is ${JSON.stringify(limit)}. Use a whole number from 1 to ${PAGE.most}.`,
      );
    }
    const { events, keys } = this.database.tables;
    // One whose event was deleted by hand is still listed, since it still holds its key.
    const rows = await this.database.rows(
      sql`SELECT k.*, e.format, e.order_key, e.body FROM (SELECT * FROM ${keys} WHERE ${this.deadOf(destination)}
        AND failed_sequence > ${sequenceOf(after)} ORDER BY failed_sequence LIMIT ${limit}) k
        LEFT JOIN ${events} e ON e.sequence = k.failed_sequence ORDER BY k.failed_sequence`,
    );
    return rows.map(deadLetterOf);
  }

  /** Delivers it again, with all its attempts, and then the later events of its key. `false` if there is none. */
  async resend(id: string): Promise<boolean> {
    return (await this.free(sql`${IS_DEAD} AND failed_sequence = ${sequenceOf(id)}`)) > 0;
  }

  /** Resends those of one destination, or of all. Returns their number. */
  resendAll(destination?: string): Promise<number> {
    return this.free(this.deadOf(destination));
  }

  /** Deletes it for good. The later events of its key are then delivered. `false` if there is none. */
  async discard(id: string): Promise<boolean> {
    const { events, keys } = this.database.tables;
    const sequence = sequenceOf(id);
    await this.database.change(
      sql`DELETE FROM ${events} WHERE sequence = ${sequence}
        AND EXISTS (SELECT 1 FROM ${keys} WHERE ${IS_DEAD} AND failed_sequence = ${sequence})`,
    );
    return this.resend(id);
  }

  private deadOf(destination: string | undefined): Sql {
    return destination === undefined ? IS_DEAD : sql`destination = ${String(destination)} AND ${IS_DEAD}`;
  }

  private async free(condition: Sql): Promise<number> {
    const count = await this.database.change(
      sql`DELETE FROM ${this.database.tables.keys} WHERE ${condition}`,
    );
    this.wakeRelays();
    return count;
  }
}

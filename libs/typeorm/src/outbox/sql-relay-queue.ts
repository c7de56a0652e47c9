import { newUuidV7 } from '#core';
import type { KeyFailure, LeasedKey, RelayQueue, StoredEvent } from '#events';
import type { OutboxDatabase } from './outbox-database.js';
import { joined, raw, sql, type Sql } from './sql.js';

const KEY_HASH = raw('key_hash');

/** One relay's statements on one destination's rows. */
export class SqlRelayQueue implements RelayQueue {
  private readonly owner = newUuidV7();
  private readonly leaseEndMs: Sql;

  constructor(
    private readonly database: OutboxDatabase,
    private readonly destination: string,
    leaseMs: number,
  ) {
    this.leaseEndMs = sql`${database.nowMs} + ${leaseMs}`;
  }

  async keysAfter(keyHash: number, limit: number): Promise<{ keyHash: number; isFree: boolean }[]> {
    const { dialect, tables } = this.database;
    const rows = await this.database.rows(dialect.keysAfter(tables, this.destination, keyHash, limit));
    return rows.map((row) => ({ keyHash: Number(row.key_hash), isFree: row.is_taken === null }));
  }

  async leaseFree(keyHashes: readonly number[]): Promise<LeasedKey[]> {
    const { dialect, tables } = this.database;
    // In one order, so that two relays do not deadlock.
    const sorted = keyHashes.toSorted((a, b) => a - b);
    const values = sql`${this.destination}, ${this.owner}, ${this.leaseEndMs}`;
    const count = await this.database.change(
      dialect.insertKeys(tables, sorted, raw('destination, owner, due_at_ms'), values),
    );
    if (count === keyHashes.length) return keyHashes.map((keyHash) => ({ keyHash }));
    return count === 0 ? [] : this.leased(keyHashes);
  }

  async leaseDue(limit: number): Promise<LeasedKey[]> {
    const { dialect, tables, nowMs } = this.database;
    const isDue = sql`destination = ${this.destination} AND due_at_ms <= ${nowMs}`;
    const rows = await this.database.rows(
      sql`SELECT key_hash FROM ${tables.keys} WHERE ${isDue} ORDER BY due_at_ms LIMIT ${limit}`,
    );
    if (rows.length === 0) return [];
    const keyHashes = rows.map((row) => Number(row.key_hash));
    await this.database.change(
      sql`UPDATE ${tables.keys} SET owner = ${this.owner}, due_at_ms = ${this.leaseEndMs}
        WHERE ${isDue} AND ${dialect.among(KEY_HASH, keyHashes)}`,
    );
    return this.leased(keyHashes);
  }

  renew(keyHashes: readonly number[]): Promise<number> {
    return this.database.change(
      sql`UPDATE ${this.database.tables.keys} SET due_at_ms = ${this.leaseEndMs} WHERE ${this.mine(keyHashes)}`,
    );
  }

  async read(keyHashes: readonly number[], limitPerKey: number): Promise<StoredEvent[]> {
    const { dialect, tables } = this.database;
    const rows = await this.database.rows(
      dialect.firstEvents(tables, this.destination, keyHashes, limitPerKey),
    );
    return rows.map((row) => ({
      sequence: Number(row.sequence),
      keyHash: Number(row.key_hash),
      format: Number(row.format),
      orderKey: String(row.order_key),
      body: String(row.body),
    }));
  }

  remove(sequences: readonly number[]): Promise<number> {
    const { dialect, tables } = this.database;
    return this.database.change(
      sql`${dialect.deleteFrom(tables.events)} WHERE ${dialect.among(raw('sequence'), sequences)}`,
    );
  }

  release(keyHashes: readonly number[]): Promise<number> {
    const { dialect, tables } = this.database;
    const conditions = [this.mine(keyHashes), dialect.unflushed ?? []].flat();
    return this.database.change(sql`${dialect.deleteFrom(tables.keys)} WHERE ${joined(conditions, ' AND ')}`);
  }

  postpone(failures: readonly KeyFailure[]): Promise<number> {
    const { tables, nowMs } = this.database;
    const each = (valueOf: (failure: KeyFailure) => string | number): Sql => {
      const cases = failures.map((failure) => sql`WHEN ${failure.keyHash} THEN ${valueOf(failure)}`);
      return sql`CASE key_hash ${joined(cases, ' ')} END`;
    };
    return this.database.change(
      sql`UPDATE ${tables.keys} SET owner = NULL, failed_at_ms = ${nowMs},
        due_at_ms = ${nowMs} + NULLIF(${each(({ retryInMs }) => retryInMs ?? -1)}, -1),
        failed_sequence = ${each(({ sequence }) => sequence)},
        attempts = ${each(({ attempts }) => attempts)},
        cause = ${each(({ cause }) => cause)}
        WHERE ${this.mine(failures.map(({ keyHash }) => keyHash))}`,
    );
  }

  handBack(): Promise<number> {
    const { tables, nowMs } = this.database;
    return this.database.change(
      sql`UPDATE ${tables.keys} SET owner = NULL, due_at_ms = ${nowMs}
        WHERE destination = ${this.destination} AND owner = ${this.owner}`,
    );
  }

  private async leased(keyHashes: readonly number[]): Promise<LeasedKey[]> {
    const rows = await this.database.rows(
      sql`SELECT key_hash, failed_sequence, attempts FROM ${this.database.tables.keys} WHERE ${this.mine(keyHashes)}`,
    );
    return rows.map((row) => ({
      keyHash: Number(row.key_hash),
      failedSequence: Number(row.failed_sequence),
      attempts: Number(row.attempts),
    }));
  }

  private mine(keyHashes: readonly number[]): Sql {
    const among = this.database.dialect.among(KEY_HASH, keyHashes);
    return sql`destination = ${this.destination} AND ${among} AND owner = ${this.owner}`;
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { processWide } from '#core';
import { Gate } from '../../connections/gate.js';
import { ownRunner } from '../../connections/own-runner.js';
import { isSqlite } from '../dialects/transaction-dialect-of.js';
import { transactionOn } from '../current-transaction.js';

export const MAX_WAIT_MS = 10_000;

const queues = processWide('sqlite-queues', () => new WeakMap<DataSource, Gate>());

/**
 * TypeORM runs all of SQLite on one connection, where a statement becomes part of whichever transaction is open.
 * So there `work` waits until it has the connection to itself.
 */
export function queuedOnSqlite<T>(dataSource: DataSource, work: () => Promise<T>): Promise<T> {
  if (!isSqlite(dataSource) || transactionOn(dataSource)?.hasEnded === false) return work();
  const queue = queues.get(dataSource) ?? new Gate(1);
  queues.set(dataSource, queue);
  return queue.pass(async () => {
    const runner = ownRunner(dataSource);
    const deadlineMs = performance.now() + MAX_WAIT_MS;
    // The app's own transactions are not in the queue, and TypeORM gives no signal when one ends.
    while (runner.isTransactionActive) {
      if (performance.now() > deadlineMs) {
        throw new Error(`A transaction has held SQLite's one connection for ${MAX_WAIT_MS} ms.`);
      }
      await sleep(1);
    }
    return work();
  });
}

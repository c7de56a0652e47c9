import type { DataSource } from 'typeorm';
import { afterTimeout, beforeTimeout, DEFAULT_STORE_TIMEOUT_MS, processWide } from '#core';
import { Connection, type ConnectionOwner } from './connection.js';
import { driverTraitsOf, type DriverTraits } from './driver-traits.js';
import { ownRunner } from './own-runner.js';
import { waitInQueue } from './queue-wait.js';
import { Reserve } from './reserve.js';

const RESERVE_AFTER_MS = 100;
// A handshake can hang while the rest of the pool keeps moving.
const LONGEST_WAIT_IN_TIMEOUTS = 12;

const pools = processWide('pools', () => new WeakMap<DataSource, Pool>());

type Wait = (connecting: Promise<unknown>) => Promise<unknown>;

/** A data source's connection pool, with a limit on every wait. */
export class Pool implements ConnectionOwner {
  timeoutMs = DEFAULT_STORE_TIMEOUT_MS;
  movedAtMs = 0;
  readonly traits: DriverTraits | undefined;
  private readonly reserve: Reserve | undefined;

  private constructor(readonly dataSource: DataSource) {
    this.traits = driverTraitsOf(dataSource);
    this.reserve = this.traits && new Reserve(dataSource, this.traits);
  }

  static of(dataSource: DataSource): Pool {
    let pool = pools.get(dataSource);
    if (!pool) pools.set(dataSource, (pool = new Pool(dataSource)));
    return pool;
  }

  noteRelease(): void {
    this.movedAtMs = performance.now();
  }

  /** Waits for a connection as long as others are being given back. */
  wait<T>(connecting: Promise<T>): Promise<T> {
    const { timeoutMs } = this;
    const totalMs = LONGEST_WAIT_IN_TIMEOUTS * timeoutMs;
    return waitInQueue(connecting, this, { stallMs: timeoutMs, totalMs, name: 'database connection' });
  }

  connect(wait: Wait = (connecting) => this.wait(connecting)): Promise<Connection> {
    return this.connectTo(this.dataSource, wait);
  }

  /** Runs quick statements of the library's, also when the app's own work has filled the pool. */
  async use<T>(statements: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.connectToPoolOrReserve();
    try {
      return await connection.runQuick(() => statements(connection));
    } finally {
      await connection.release();
    }
  }

  watchServer(serverId: unknown, onStuck: () => void): () => void {
    // An error is an answer too, such as "too many connections". Only silence counts against the statement.
    const isStuck = (): Promise<boolean> =>
      this.hasRow(this.traits!.isWorkingSql, serverId).then(
        (isWorking) => !isWorking,
        () => false,
      );
    return this.watch(isStuck, onStuck, { onSilence: true });
  }

  /** Calls `onStuck` if the statement waits for a lock for the whole timeout. */
  watchLockWait(sql: string, onStuck: () => void): (() => void) | undefined {
    const waitsForLockSql = this.traits?.waitsForLockSql;
    if (!waitsForLockSql) return undefined;
    const isStuck = (): Promise<boolean> => this.hasRow(waitsForLockSql, sql).catch(() => false);
    return this.watch(isStuck, onStuck, { onSilence: false });
  }

  async close(): Promise<void> {
    if (!this.reserve) return;
    await beforeTimeout(this.reserve.close(), this.timeoutMs, () => new Error()).catch(() => undefined);
  }

  /** Asks after half the timeout, and acts on the answer after the other half. */
  private watch(
    isStuck: () => Promise<boolean>,
    onStuck: () => void,
    { onSilence }: { readonly onSilence: boolean },
  ): () => void {
    const halfMs = this.timeoutMs / 2;
    const ask = (): void => {
      let verdict = onSilence;
      void isStuck().then((answer) => (verdict = answer));
      cancel = afterTimeout(halfMs, () => (verdict ? onStuck() : ask()));
    };
    let cancel = afterTimeout(halfMs, ask);
    return () => cancel();
  }

  private async hasRow(sql: string, parameter: unknown): Promise<boolean> {
    const connection = await this.connectToReserve();
    try {
      const rows = (await connection.runQuick(() => connection.runner.query(sql, [parameter]))) as unknown[];
      return rows.length > 0;
    } finally {
      await connection.release();
    }
  }

  private async connectTo(dataSource: DataSource, wait: Wait): Promise<Connection> {
    this.traits?.guardPool?.(dataSource);
    const runner = ownRunner(dataSource);
    const connecting = runner.connect();
    try {
      return new Connection(
        runner,
        await wait(connecting),
        dataSource === this.dataSource ? this : this.quiet,
      );
    } catch (error) {
      connecting.then(() => runner.release()).catch(() => undefined);
      throw error;
    }
  }

  /** The reserve's releases say nothing about the pool. */
  private get quiet(): ConnectionOwner {
    const { traits, timeoutMs } = this;
    return { traits, timeoutMs, watchServer: this.watchServer.bind(this), noteRelease: () => undefined };
  }

  private async connectToReserve(): Promise<Connection> {
    const { timeoutMs } = this;
    const connection = await this.connectTo(await this.reserve!.open(timeoutMs), (connecting) =>
      beforeTimeout(connecting, timeoutMs, () => new Error('The reserve connection is busy.')),
    );
    // What the app does for each new connection of its pool is not done for this one.
    const { autocommitSql } = this.traits!;
    try {
      if (autocommitSql) await connection.runQuick(() => connection.runner.query(autocommitSql));
      return connection;
    } catch (error) {
      connection.destroy(error);
      throw error;
    }
  }

  private connectToPoolOrReserve(): Promise<Connection> {
    if (!this.reserve) return this.connect();
    return new Promise((resolve, reject) => {
      let isSettled = false;
      const offer = (connection: Connection): void => {
        cancel();
        if (isSettled) return void connection.release();
        isSettled = true;
        resolve(connection);
      };
      const cancel = afterTimeout(
        RESERVE_AFTER_MS,
        () => void this.connectToReserve().then(offer, () => undefined),
      );
      this.connect().then(offer, (error: Error) => {
        cancel();
        isSettled = true;
        reject(error);
      });
    });
  }
}

import type { QueryRunner } from 'typeorm';
import { afterTimeout, storeUnavailable } from '#core';
import { isCertainFailure, type DriverTraits } from './driver-traits.js';

/** What a connection needs from the pool that it came from. */
export interface ConnectionOwner {
  readonly traits: DriverTraits | undefined;
  readonly timeoutMs: number;
  /** Calls `onStuck` if the server has stopped working for a connection. Returns the function that ends the watch. */
  watchServer(serverId: unknown, onStuck: () => void): () => void;
  noteRelease(): void;
}

/** One connection of a pool. As soon as its state is not known it is destroyed, so it never goes back like that. */
export class Connection {
  /** The server's id of the connection. With it, a slow statement can be told from a silent connection. */
  serverId: unknown = undefined;
  onDestroyed: ((cause: unknown) => void) | undefined = undefined;
  private state: 'held' | 'released' | 'destroyed' = 'held';
  private readonly unanswered = new Set<(cause: unknown) => void>();

  constructor(
    readonly runner: QueryRunner,
    /** The driver's own connection. */
    private readonly client: unknown,
    private readonly owner: ConnectionOwner,
  ) {}

  get isHeld(): boolean {
    return this.state === 'held';
  }

  /** False for SQLite's one connection, and for one that the app owns. */
  get canBeReplaced(): boolean {
    return this.isHeld && this.owner.traits !== undefined;
  }

  /** For statements that are always quick. */
  runQuick<T>(statements: () => Promise<T>): Promise<T> {
    return this.run(statements, this.destroyAfterTimeout());
  }

  /** For a statement that may rightly take long. */
  runWatched<T>(statement: () => Promise<T>): Promise<T> {
    const { serverId, owner } = this;
    return this.run(statement, serverId ? owner.watchServer(serverId, () => this.giveUp()) : undefined);
  }

  /** Returns the function that calls it off. */
  destroyAfterTimeout(): (() => void) | undefined {
    return this.owner.traits && afterTimeout(this.owner.timeoutMs, () => this.giveUp());
  }

  /** The server then rolls back what is open, and frees the connection's locks. */
  destroy(cause: unknown): void {
    if (!this.isHeld) return;
    this.state = 'destroyed';
    this.owner.traits?.destroy(this.client);
    void this.runner.release();
    this.onDestroyed?.(cause);
    // mysql2 never answers the commands of a connection that it was told to destroy.
    for (const fail of this.unanswered) fail(cause);
  }

  async release(): Promise<void> {
    if (!this.isHeld) return;
    this.state = 'released';
    this.owner.noteRelease();
    await this.runner.release();
  }

  private giveUp(): void {
    this.destroy(
      storeUnavailable(new Error(`The database did not answer within ${this.owner.timeoutMs} ms.`)),
    );
  }

  private async run<T>(statements: () => Promise<T>, endWatch: (() => void) | undefined): Promise<T> {
    let fail!: (cause: unknown) => void;
    try {
      if (!this.isHeld) throw new Error(`The connection has been ${this.state}.`);
      return await new Promise<T>((resolve, reject) => {
        this.unanswered.add((fail = reject));
        statements().then(resolve, reject);
      });
    } catch (error) {
      const { traits } = this.owner;
      if (traits && !isCertainFailure(traits, error)) this.destroy(error);
      throw error;
    } finally {
      this.unanswered.delete(fail);
      endWatch?.();
    }
  }
}

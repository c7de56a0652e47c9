import type { Connection } from '../connections/connection.js';
import type { Standing, TransactionControl, TransactionDialect } from './dialects/transaction-dialect.js';
import { TransactionState } from './transaction-state.js';

/**
 * A transaction that has begun on one connection. It alone changes the state, from what the database answers. Its
 * caller runs one method at a time.
 */
export class DatabaseTransaction {
  /** Whether a statement may have changed the session, as by a setting, a role or a named lock. */
  mayHaveChangedSession = false;
  /** Set once the app's code has been given an error because the transaction was doomed or lost. */
  interruption: Error | undefined = undefined;
  private readonly machine = new TransactionState();
  private hasUnseenStatements = false;

  constructor(
    readonly connection: Connection,
    private readonly control: TransactionControl,
    readonly dialect: TransactionDialect,
  ) {
    connection.onDestroyed = (cause) => this.machine.tryMove('lost', cause);
  }

  get state(): Pick<TransactionState, 'name' | 'cause' | 'is' | 'refusal'> {
    return this.machine;
  }

  get acceptsStatements(): boolean {
    return this.machine.is('open', 'aborted');
  }

  get canRestart(): boolean {
    return this.control.restart !== undefined && this.machine.is('open');
  }

  async run<T>(statement: () => Promise<T>): Promise<T> {
    if (!this.acceptsStatements) throw this.interrupt();
    let result: T;
    try {
      result = await this.connection.runWatched(statement);
    } catch (error) {
      const { afterError } = this.dialect;
      if (afterError) this.adopt(afterError, error);
      else await this.inspect(error);
      if (!this.acceptsStatements) this.interrupt();
      throw error;
    }
    // In the aborted state, the one statement that can succeed is a rollback to a savepoint.
    this.machine.tryMove('open');
    return result;
  }

  runSql(sql: string, parameters?: unknown[]): Promise<unknown> {
    return this.run(() => this.connection.runner.query(sql, parameters));
  }

  /** The error for code that needs the transaction to go on. */
  interrupt(): Error {
    const error = this.machine.refusal();
    if (this.machine.is('aborted', 'doomed', 'lost')) this.interruption ??= error;
    return error;
  }

  /** A stored procedure can commit, and only its result tells. */
  checkResult(rawResult: unknown): void {
    if (!this.dialect.showsEnd?.(rawResult)) return;
    this.doom(
      new Error('A statement has committed or rolled back by itself, so earlier writes may be committed.'),
    );
    throw this.interrupt();
  }

  /** For statements whose errors do not pass through `run`, as on the driver's own connection. */
  noteUnseenStatements(): void {
    this.hasUnseenStatements = true;
  }

  /** Asks the database what is left of the transaction. Never rejects. */
  async inspect(
    cause: unknown = new Error("A statement on the driver's own connection failed."),
  ): Promise<void> {
    if (!this.acceptsStatements) return;
    const { connection, dialect } = this;
    try {
      this.adopt(await connection.runWatched(() => dialect.inspect(connection.runner)), cause);
    } catch (error) {
      connection.destroy(error);
    }
  }

  doom(cause: Error): void {
    this.machine.tryMove('doomed', cause);
  }

  async restart(isolationLevel?: string): Promise<void> {
    await this.orDestroy(() => this.control.restart!(isolationLevel));
    if (!this.acceptsStatements) throw this.interrupt();
  }

  /** Runs `lastWrite` and commits, or else rolls back and throws. The connection is given back in both cases. */
  async commit(lastWrite: () => Promise<unknown>): Promise<void> {
    try {
      if (this.hasUnseenStatements) await this.inspect();
      this.machine.move('committing');
      await this.connection.runWatched(lastWrite);
      await this.connection.runWatched(() => this.control.commit());
      this.machine.move('committed');
    } finally {
      await this.end();
    }
  }

  /** Rolls back unless it has committed, and gives the connection back. Never rejects. */
  async end(isStillInUse = false): Promise<void> {
    const { control, connection, machine } = this;
    // The statements with which the app resets the session have been refused, or are still to come.
    const isDirty = this.mayHaveChangedSession && (isStillInUse || machine.is('aborted', 'doomed'));
    if (machine.tryMove('rolling-back')) {
      await this.orDestroy(() => control.rollBack());
      machine.tryMove('rolled-back');
    }
    if (control.cleanUp && connection.isHeld) await this.orDestroy(() => control.cleanUp!());
    if (isDirty) connection.destroy(machine.refusal());
    await connection.release();
  }

  private adopt(standing: Standing, cause: unknown): void {
    if (standing === 'aborted') this.machine.tryMove('aborted', cause);
    if (standing === 'ended') this.doom(new Error(`The database has ended it: ${String(cause)}`, { cause }));
  }

  private async orDestroy(statement: () => Promise<unknown>): Promise<void> {
    await this.connection.runQuick(statement).catch((error: unknown) => this.connection.destroy(error));
  }
}

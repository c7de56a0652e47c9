import type { QueryRunner } from 'typeorm';
import type { Connection } from '../connections/connection.js';
import { causesOf, isConflict } from './conflicts.js';
import type { ServerState, TransactionControl, TransactionDialect } from './dialects/transaction-dialect.js';
import { effectOfCalls, Effects } from './sql-text/effects.js';
import type { Effect } from './sql-text/statement-kinds.js';
import { TransactionState } from './transaction-state.js';

/** What runs the library's own statements. */
export type Querier = Pick<QueryRunner, 'query'>;

// A retry inside the transaction keeps its snapshot and its locks, so it can fail in the same way for ever.
const MOST_CONFLICTS = 10;

const TOO_MANY_CONFLICTS = `It had ${MOST_CONFLICTS} conflicts with others. Only a retry of the whole transaction can cure them.`;
const ENDED_BY_ITSELF =
  'A statement has committed or rolled back by itself, so earlier writes may be committed.';

/**
 * A transaction that has begun on one connection. It alone changes the state, from what the database answers. Its
 * caller runs one method at a time.
 */
export class DatabaseTransaction {
  /** The statements that may have changed the session, as by a setting, a role or a named lock. */
  readonly sessionChanges = new Effects();
  /** Set once the app's code has been given an error because the transaction could not go on. */
  interruption: Error | undefined = undefined;
  /** The last deadlock or serialization failure, until one of the app's statements succeeds. */
  lastConflict: unknown = undefined;
  /** Set if statements with which the app would reset the session have been refused, or are still to come. */
  mayMissCleanUp = false;
  statementCount = 0;
  private readonly conflicts: unknown[] = [];
  private readonly machine = new TransactionState();
  private hasUnseenStatements = false;

  constructor(
    readonly connection: Connection,
    private readonly control: TransactionControl,
    readonly dialect: TransactionDialect,
    /** The level in force. Absent on SQLite. */
    public isolationLevel: string | undefined,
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
    this.statementCount++;
    try {
      result = await this.connection.runWatched(statement);
    } catch (error) {
      const { afterError } = this.dialect;
      if (afterError) this.noteServerState(afterError, error);
      else await this.inspect(error);
      if (isConflict(error) && this.conflicts.push((this.lastConflict = error)) === MOST_CONFLICTS)
        this.markRollbackOnly(new Error(TOO_MANY_CONFLICTS, { cause: error }));
      if (!this.acceptsStatements) this.interrupt();
      throw error;
    }
    // In the aborted state, the one statement that can succeed is a rollback to a savepoint.
    this.machine.tryMove('open');
    return result;
  }

  readonly runSql = (sql: string, parameters?: unknown[]): Promise<unknown> =>
    this.run(() => this.connection.runner.query(sql, parameters));

  /** The conflict in this transaction that has led to `error`, or that was the last thing to happen before it. */
  conflictBehind(error: unknown): unknown {
    return this.lastConflict ?? causesOf(error).find((cause) => this.conflicts.includes(cause));
  }

  /** What the functions in these statements may have done. Where the database cannot be asked, that is a write. */
  private async effectOfCalls(statements: readonly Effects[]): Promise<Effect> {
    const queries = [...new Set(statements.flatMap((each) => [...each.queries]))];
    if (queries.length === 0) return 'read';
    if (!this.machine.is('open')) return 'write';
    return effectOfCalls(queries, this.dialect, this.runSql).catch(() => 'write');
  }

  async mayHaveWritten(statements: readonly Effects[]): Promise<boolean> {
    return (
      statements.some(({ known }) => known === 'write') || (await this.effectOfCalls(statements)) !== 'read'
    );
  }

  async mayHaveWrittenOrLocked(statements: readonly Effects[]): Promise<boolean> {
    return statements.some(({ known }) => known === 'lock') || this.mayHaveWritten(statements);
  }

  /** The error for code that needs the transaction to go on. */
  interrupt(): Error {
    const error = this.machine.refusal();
    if (this.machine.is('aborted', 'rollback-only', 'lost')) this.interruption ??= error;
    return error;
  }

  /** A stored procedure can commit, and its result tells at once. */
  checkResult(rawResult: unknown): void {
    if (!this.dialect.showsEnd?.(rawResult)) return;
    this.markRollbackOnly(new Error(ENDED_BY_ITSELF));
    throw this.interrupt();
  }

  /** For statements whose errors do not pass through `run`, as on the driver's own connection. */
  noteUnseenStatements(): void {
    this.hasUnseenStatements = true;
  }

  /** Asks the database what is left of the transaction. Never rejects. */
  async inspect(
    cause: unknown = new Error("An earlier statement has failed, perhaps on the driver's own connection."),
  ): Promise<void> {
    if (!this.acceptsStatements) return;
    const { connection, dialect } = this;
    try {
      this.noteServerState(await connection.runWatched(() => dialect.inspect(connection.runner)), cause);
    } catch (error) {
      connection.destroy(error);
    }
  }

  markRollbackOnly(cause: Error): void {
    this.machine.tryMove('rollback-only', cause);
  }

  async restart(isolationLevel?: string): Promise<void> {
    await this.orDestroy(() => this.control.restart!(isolationLevel));
    if (!this.acceptsStatements) throw this.interrupt();
    this.isolationLevel = isolationLevel ?? this.isolationLevel;
  }

  /** Runs `lastWrites` and commits, or else rolls back and throws. The connection is given back in both cases. */
  async commit(lastWrites: (querier: Querier) => Promise<unknown>, isStillInUse: boolean): Promise<void> {
    const { connection, control, machine } = this;
    // Each statement is watched by itself, since the server is idle between them.
    const query = (sql: string, parameters?: never, structured?: boolean): Promise<never> =>
      connection.runWatched(
        () => connection.runner.query(sql, parameters, structured as true) as Promise<never>,
      );
    try {
      if (this.hasUnseenStatements) await this.inspect();
      machine.move('committing');
      if (control.prepareCommit && !(await connection.runWatched(() => control.prepareCommit!())))
        throw new Error(ENDED_BY_ITSELF);
      await lastWrites({ query });
      await connection.runWatched(() => control.commit());
      machine.move('committed');
    } finally {
      await this.end(isStillInUse);
    }
  }

  /** Rolls back unless it has committed, and gives the connection back. Never rejects. */
  async end(isStillInUse: boolean): Promise<void> {
    const { control, connection, machine } = this;
    this.mayMissCleanUp ||= isStillInUse;
    const wasCutShort = this.mayMissCleanUp || machine.is('aborted', 'rollback-only');
    if (machine.tryMove('rolling-back')) {
      await this.orDestroy(() => control.rollBack());
      machine.tryMove('rolled-back');
    }
    if (control.cleanUp && connection.isHeld) await this.orDestroy(() => control.cleanUp!());
    if (wasCutShort && connection.canBeReplaced) await this.orDestroy(() => this.requireCleanSession());
    await connection.release();
  }

  private async requireCleanSession(): Promise<void> {
    const { sessionChanges, dialect, connection } = this;
    const run = (sql: string, parameters?: unknown[]): Promise<unknown> =>
      connection.runner.query(sql, parameters);
    const isClean =
      sessionChanges.known === 'read' &&
      (await effectOfCalls([...sessionChanges.queries], dialect, run)) === 'read';
    if (!isClean) connection.destroy(this.machine.refusal());
  }

  private noteServerState(state: ServerState, cause: unknown): void {
    if (state === 'aborted') this.machine.tryMove('aborted', cause);
    if (state === 'ended')
      this.markRollbackOnly(new Error(`The database has ended it: ${String(cause)}`, { cause }));
  }

  private async orDestroy(statement: () => Promise<unknown>): Promise<void> {
    await this.connection.runQuick(statement).catch((error: unknown) => this.connection.destroy(error));
  }
}

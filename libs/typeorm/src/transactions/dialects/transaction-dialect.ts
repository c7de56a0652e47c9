import type { QueryRunner } from 'typeorm';
import type { IsolationLevel } from '#core';
import type { Catalog } from '../sql-text/effects.js';

/** What is left of a transaction: `aborted` is PostgreSQL's state after an error, until a savepoint is restored. */
export type ServerState = 'open' | 'aborted' | 'ended';

/** The statements that end one transaction which has begun. */
export interface TransactionControl {
  /** Called before the library's last writes. Tells whether the connection is still in the transaction that began. */
  prepareCommit?(): Promise<boolean>;
  commit(): Promise<unknown>;
  rollBack(): Promise<unknown>;
  /** Rolls back and begins again, for a new snapshot. Absent where reads fix none. */
  restart?(isolationLevel?: string): Promise<unknown>;
  /** Frees what the end of the transaction does not. */
  cleanUp?(): Promise<unknown>;
}

/** Where databases differ for transactions. */
export interface TransactionDialect extends Catalog {
  /** Absent on SQLite, where transactions never overlap. */
  readonly usualIsolation?: IsolationLevel;
  begin(runner: QueryRunner, isolationLevel: string | undefined): Promise<TransactionControl>;
  /** Asks the database. */
  inspect(runner: QueryRunner): Promise<ServerState>;
  /** What any error from the server leaves, if there is no need to ask. */
  readonly afterError?: ServerState;
  /** Whether the result of a statement shows that no transaction is open. */
  showsEnd?(rawResult: unknown): boolean;
  /** Whether a savepoint holds nothing and is replaced by the next of its name, so that it needs no RELEASE. */
  readonly replacesSavepoints?: boolean;
  /** Set for a database that may not know SAVEPOINT. It is sent only where the app asks for a nested transaction. */
  readonly isUnknown?: boolean;
  /** Throws a `SetupError` if the settings of a new connection would lose the library's writes. */
  checkSession?(runner: QueryRunner, place: string): Promise<void>;
}

/** Ends a transaction with plain SQL. TypeORM's methods keep a count of their own, which a failure leaves wrong. */
export function sqlControl(runner: QueryRunner): TransactionControl {
  return { commit: () => runner.query('COMMIT'), rollBack: () => runner.query('ROLLBACK') };
}

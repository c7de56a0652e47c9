import type { QueryRunner } from 'typeorm';
import type { IsolationLevel } from '#core';

/** What is left of a transaction: `aborted` is PostgreSQL's state after an error, until a savepoint is restored. */
export type Standing = 'open' | 'aborted' | 'ended';

/** The statements that end one transaction which has begun. */
export interface TransactionControl {
  commit(): Promise<unknown>;
  rollBack(): Promise<unknown>;
  /** Rolls back and begins again, for a new snapshot. Absent where reads fix none. */
  restart?(isolationLevel?: string): Promise<unknown>;
  /** Frees what the end of the transaction does not. */
  cleanUp?(): Promise<unknown>;
}

/** Where databases differ for transactions. */
export interface TransactionDialect {
  readonly syntax: 'standard' | 'mysql';
  /** Absent on SQLite, where transactions never overlap. */
  readonly usualIsolation?: IsolationLevel;
  begin(runner: QueryRunner, isolationLevel: string | undefined): Promise<TransactionControl>;
  /** Asks the database. */
  inspect(runner: QueryRunner): Promise<Standing>;
  /** What any error from the server leaves, if there is no need to ask. */
  readonly afterError?: Standing;
  /** Whether `SET LOCAL` exists. */
  readonly hasLocalSettings?: boolean;
  /** Whether the result of a statement shows that no transaction is open. */
  showsEnd?(rawResult: unknown): boolean;
}

/** Ends a transaction with plain SQL. TypeORM's methods keep a count of their own, which a failure leaves wrong. */
export function sqlControl(runner: QueryRunner): TransactionControl {
  return { commit: () => runner.query('COMMIT'), rollBack: () => runner.query('ROLLBACK') };
}

import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { dialectOf } from '../../dialects/dialect-of.js';
import type { Bind, Row } from '../../dialects/dialect.js';
import { obtainRunner, type Builder } from '../internals/builder-internals.js';
import { settingsOf } from '../internals/expression-map.js';

/** Writes a statement, binding its values as it goes. */
export type WriteSql = (bind: Bind) => string;

/** The statements of one page, on one connection: the caller's own if it is in a transaction. */
export class Session {
  private readonly callerParameters: ObjectLiteral;

  private constructor(
    readonly builder: Builder,
    readonly runner: QueryRunner,
  ) {
    this.callerParameters = builder.getParameters();
  }

  static async use<Result>(builder: Builder, work: (session: Session) => Promise<Result>): Promise<Result> {
    const { runner, isNew } = obtainRunner(builder);
    try {
      const session = new Session(builder, runner);
      const opens = settingsOf(builder).useTransaction && !runner.isTransactionActive;
      return await (opens ? runner.manager.transaction(() => work(session)) : work(session));
    } finally {
      if (isNew) await runner.release();
    }
  }

  /** The statement with the driver's placeholders, and their values. */
  compile(write: WriteSql): [string, unknown[]] {
    const parameters = { ...this.callerParameters };
    let count = 0;
    const sql = write((value) => {
      const name = `guardia_value_${count++}`;
      // The SQLite drivers write a lone number into the SQL, where it may be parsed to another.
      const asList = typeof value === 'number';
      parameters[name] = asList ? [value] : value;
      return asList ? `:...${name}` : `:${name}`;
    });
    const { driver } = this.builder.connection;
    // TypeORM 0.3 has a third parameter.
    const escape: (sql: string, named: ObjectLiteral, native: object) => [string, unknown[]] =
      driver.escapeQueryWithParameters;
    return escape.call(driver, sql, parameters, {});
  }

  readonly run = (sql: string, values?: unknown[], sortsLong = false): Promise<Row[]> => {
    const { connection } = this.builder;
    const settings = { sortsLong, maxTimeMs: settingsOf(this.builder).maxExecutionTime };
    return this.runner.query(dialectOf(connection).steering?.withSettings(sql, settings) ?? sql, values);
  };

  query(write: WriteSql, sortsLong = false): Promise<Row[]> {
    return this.run(...this.compile(write), sortsLong);
  }
}

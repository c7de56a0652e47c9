import { DataSource, type DataSourceOptions, type Logger } from 'typeorm';
import type { ScratchDatabase } from '../../../support/databases.js';

export interface Statement {
  sql: string;
  values: any[];
}

export interface TestDatabase {
  dataSource: DataSource;
  /** The statements that `work` sends. Unless `all`, without the question about columns that an entity's first list asks. */
  record(work: () => Promise<unknown>, all?: boolean): Promise<Statement[]>;
  /** A second data source on the same database. */
  open(options: object): Promise<DataSource>;
}

const ASKS_FOR_COLUMNS = /SHOW FULL COLUMNS|attnotnull|pragma_table_xinfo/;

/** One database for the enclosing `describe`, with the entities' tables. The result is filled in before its first test. */
export function useDatabase(create: () => Promise<ScratchDatabase>, options: object): TestDatabase {
  let scratch: ScratchDatabase;
  let recorded: Statement[] | undefined;
  const opened: DataSource[] = [];
  const ignore = () => undefined;
  const logger: Logger = {
    logQuery: (sql, values) => recorded?.push({ sql, values: (values as any[]) ?? [] }),
    logQueryError: ignore,
    logQuerySlow: ignore,
    logSchemaBuild: ignore,
    logMigration: ignore,
    log: ignore,
  };
  const database = {
    async record(work, all) {
      const statements: Statement[] = (recorded = []);
      await work().finally(() => (recorded = undefined));
      return statements.filter(({ sql }) => all || !ASKS_FOR_COLUMNS.test(sql));
    },
    async open(more) {
      const dataSource = new DataSource({
        ...scratch.options,
        logger,
        ...options,
        ...more,
      } as DataSourceOptions);
      opened.push(await dataSource.initialize());
      return dataSource;
    },
  } as TestDatabase;
  beforeAll(async () => {
    scratch = await create();
    database.dataSource = await database.open({ synchronize: true });
  });
  afterAll(async () => {
    for (const dataSource of opened) await dataSource.destroy();
    await scratch.drop();
  });
  return database;
}

/** Inserts values as they are given, past TypeORM's conversions, which would round some. */
export async function insertRows(dataSource: DataSource, table: string, rows: Record<string, unknown>[]) {
  const { driver } = dataSource;
  const columns = Object.keys(rows[0]!);
  let count = 0;
  const tuples = rows.map(() => `(${columns.map(() => driver.createParameter('', count++)).join(', ')})`);
  await dataSource.query(
    `INSERT INTO ${table} (${columns.map((name) => driver.escape(name)).join(', ')}) VALUES ${tuples.join(', ')}`,
    rows.flatMap((row) => columns.map((name) => row[name])),
  );
}

/** Runs `work`, in which each statement waits for `hook`. TypeORM 0.3 does not wait for a subscriber. */
export async function beforeStatements<T>(
  dataSource: DataSource,
  hook: (sql: string, run: (sql: string) => Promise<unknown>) => unknown,
  work: () => Promise<T>,
) {
  const runners = Object.getPrototypeOf(dataSource.createQueryRunner());
  const { query } = runners;
  const spy = jest.spyOn(runners, 'query').mockImplementation(async function (this: unknown, ...args: any[]) {
    await hook(args[0], (sql) => query.call(this, sql));
    return query.apply(this, args);
  });
  return work().finally(() => spy.mockRestore());
}

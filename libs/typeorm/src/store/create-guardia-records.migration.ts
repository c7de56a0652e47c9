import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { storeDialectOf } from './dialects/store-dialect-of.js';
import { recordColumns, recordsTablePath } from './record-schema.js';

/** Creates `guardia_records`, the table of `TypeOrmStore`. Add it to the data source's `migrations`. */
export class CreateGuardiaRecords implements MigrationInterface {
  /** TypeORM orders migrations by the time at the end of their names. */
  readonly name: string = 'CreateGuardiaRecords1700000000000';

  async up(runner: QueryRunner): Promise<void> {
    const dataSource = runner.manager.connection;
    const path = recordsTablePath(dataSource);
    const columns = Object.entries(recordColumns(storeDialectOf(dataSource.options.type))).map(
      ([name, shape]) => ({ ...shape, name, isPrimary: name === 'record_key' }),
    );
    const columnNames = ['expires_at_ms'];
    const indices = [{ name: dataSource.namingStrategy.indexName(path, columnNames), columnNames }];
    await runner.createTable(new Table({ name: path, columns, indices }));
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable(recordsTablePath(runner.manager.connection));
  }
}

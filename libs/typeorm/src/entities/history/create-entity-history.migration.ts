import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';
import { familyOf } from '../database-family.js';
import { EntityHistory } from './entity-history.entity.js';

function tableName({ connection }: QueryRunner): string {
  const { namingStrategy, options } = connection;
  const name = namingStrategy.tableName(EntityHistory.name, 'guardia_entity_history');
  return options.entityPrefix ? namingStrategy.prefixTableName(options.entityPrefix, name) : name;
}

/** Makes the table of `EntityHistory`, with the names of the data source's naming strategy. Add it to the data source's `migrations`. */
export class CreateEntityHistory implements MigrationInterface {
  /** TypeORM orders migrations by the time at the end of their names. */
  readonly name: string = 'CreateEntityHistory1700000000001';

  async up(runner: QueryRunner): Promise<void> {
    const { driver, namingStrategy } = runner.connection;
    const mysql = familyOf(runner.connection) === 'mysql';
    const columns = [
      { name: 'entity_id', type: driver.normalizeType({ type: 'varchar' }), length: '36', isPrimary: true },
      { name: 'version', type: driver.normalizeType({ type: 'integer' }), isPrimary: true },
      { name: 'replaced_at_ms', type: 'bigint' },
      { name: 'snapshot', type: mysql ? 'longtext' : 'text' },
    ].map((column) => ({ ...column, name: namingStrategy.columnName(column.name, undefined, []) }));
    await runner.createTable(new Table({ name: tableName(runner), columns }));
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable(tableName(runner));
  }
}

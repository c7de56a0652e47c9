import { EntitySchema, Table, type DataSource, type DataSourceOptions } from 'typeorm';
import type { MigrationInterface, QueryRunner } from 'typeorm';
import { outboxDialectOf } from './dialects/outbox-dialect-of.js';

export const EVENTS_TABLE = 'guardia_outbox';
export const KEYS_TABLE = 'guardia_outbox_keys';
export const LONGEST_NAME = 64;

interface Column {
  readonly type: 'bigint' | 'integer' | 'smallint' | 'varchar' | 'varbinary' | 'text' | 'mediumblob';
  readonly length?: string;
  readonly primary?: true;
  readonly generated?: 'increment';
  readonly nullable?: true;
}

interface TableShape {
  readonly name: string;
  readonly entity: string;
  readonly columns: Readonly<Record<string, Column>>;
  readonly index: string[];
}

function shapesFor(driverType: string): TableShape[] {
  const { types } = outboxDialectOf(driverType);
  const name = { type: types.name, length: String(LONGEST_NAME) };
  return [
    // A row for each event and destination. The app only inserts here, so the relay never makes it wait or fail.
    {
      name: EVENTS_TABLE,
      entity: 'GuardiaOutboxEvent',
      columns: {
        sequence: { type: types.sequence, primary: true, generated: 'increment' },
        key_hash: { type: 'bigint' },
        created_at_ms: { type: 'bigint' },
        format: { type: 'smallint' },
        destination: name,
        order_key: { type: types.text },
        body: { type: types.text },
      },
      index: ['destination', 'key_hash', 'sequence'],
    },
    // A row says that a key is to be left alone until `due_at_ms`: it is leased to `owner`, or waits for a retry.
    // With no such time it has a dead letter. Deleting a row never loses an event.
    {
      name: KEYS_TABLE,
      entity: 'GuardiaOutboxKey',
      columns: {
        destination: { ...name, primary: true },
        key_hash: { type: 'bigint', primary: true },
        owner: { ...name, nullable: true },
        due_at_ms: { type: 'bigint', nullable: true },
        failed_sequence: { type: 'bigint', nullable: true },
        failed_at_ms: { type: 'bigint', nullable: true },
        attempts: { type: 'bigint', nullable: true },
        cause: { type: types.text, nullable: true },
      },
      index: ['destination', 'due_at_ms'],
    },
  ];
}

/** A table's name with the data source's prefix and schema, as TypeORM would place an entity. */
export function tablePath({ options }: DataSource, name: string): string {
  const { schema, entityPrefix = '' } = options as { schema?: string; entityPrefix?: string };
  return `${schema ? `${schema}.` : ''}${entityPrefix}${name}`;
}

/** Creates the two tables of the outbox. Add it to the data source's `migrations`. */
export class CreateGuardiaOutbox implements MigrationInterface {
  /** TypeORM orders migrations by the time at the end of their names. */
  readonly name: string = 'CreateGuardiaOutbox1700000000002';

  async up(runner: QueryRunner): Promise<void> {
    const dataSource = runner.manager.connection;
    for (const shape of shapesFor(dataSource.options.type)) {
      const path = tablePath(dataSource, shape.name);
      const columns = Object.entries(shape.columns).map(([name, column]) => ({
        name,
        type: column.type,
        length: column.length,
        isPrimary: column.primary,
        isNullable: column.nullable,
        isGenerated: column.generated !== undefined,
        generationStrategy: column.generated,
      }));
      const indices = [
        { name: dataSource.namingStrategy.indexName(path, shape.index), columnNames: shape.index },
      ];
      await runner.createTable(new Table({ name: path, columns, indices }));
    }
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const name of [KEYS_TABLE, EVENTS_TABLE]) {
      await runner.dropTable(tablePath(runner.manager.connection, name));
    }
  }
}

/**
 * The outbox's tables as entities, for an app that uses `synchronize` or generates its migrations. Column types differ
 * between databases, so it takes the data source's `type`.
 */
export function guardiaOutboxEntities(type: DataSourceOptions['type']): EntitySchema[] {
  return shapesFor(type).map(
    (shape) =>
      new EntitySchema<Record<string, unknown>>({
        name: shape.entity,
        tableName: shape.name,
        columns: Object.fromEntries(
          Object.entries(shape.columns).map(([name, column]) => [name, { ...column, name }]),
        ),
        indices: [{ columns: shape.index }],
      }),
  );
}

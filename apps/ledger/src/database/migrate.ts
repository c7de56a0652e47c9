import { DataSource, MigrationExecutor } from 'typeorm';
import { StartError } from '../settings/start.error.js';
import { databaseOptions } from './database.options.js';

// Node's error for a host with several addresses has a code and an empty message.
function refuse({ message, code }: NodeJS.ErrnoException): never {
  throw new StartError(`Cannot connect to the database of DATABASE_URL: ${message || code}`);
}

/** Runs the pending migrations in one transaction. Instances that start together take turns. */
export async function migrate(databaseUrl: string): Promise<void> {
  const dataSource = await new DataSource(databaseOptions(databaseUrl)).initialize().catch(refuse);
  try {
    await dataSource.transaction('READ COMMITTED', async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock(hashtext('ledger migrations'))`);
      await new MigrationExecutor(dataSource, manager.queryRunner).executePendingMigrations();
    });
  } finally {
    await dataSource.destroy();
  }
}

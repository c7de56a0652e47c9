import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import type { Instance } from './instance.js';

/** Does the harm, only to the instances that it is given and to their scratch database. */
export class Saboteur {
  kills = 0;
  cutConnections = 0;

  constructor(private readonly database: DataSource) {}

  /**
   * `kill -9`, then a restart. With `stall`, writes of idempotency records are held up first, so that the kill finds
   * requests between their entry and their record.
   */
  async kill(victims: Instance[], stall: boolean): Promise<void> {
    const killAll = () => Promise.all(victims.map((each) => each.kill()));
    if (stall) await this.whileRecordsStall(killAll);
    else await killAll();
    this.kills += victims.length;
    await Promise.all(victims.map((each) => each.start()));
  }

  async cutConnectionsOfSample(): Promise<void> {
    const [{ cut }] = await this.database.query(
      `SELECT count(pg_terminate_backend(pid)) AS cut FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = 'ledger'`,
    );
    this.cutConnections += Number(cut);
  }

  private whileRecordsStall(work: () => Promise<unknown>): Promise<void> {
    return this.database.transaction(async (manager) => {
      await manager.query('LOCK TABLE guardia_records IN EXCLUSIVE MODE');
      await sleep(200);
      await work();
      // PostgreSQL would still run the waiting statements of a dead client.
      await manager.query(
        `SELECT pg_terminate_backend(pid) FROM pg_locks
          WHERE NOT granted AND relation = 'guardia_records'::regclass
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
      );
    });
  }
}

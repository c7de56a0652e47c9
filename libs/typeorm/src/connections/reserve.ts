import { DataSource, type DataSourceOptions } from 'typeorm';
import { beforeTimeout } from '#core';
import type { DriverTraits } from './driver-traits.js';

// Longer than any use of it, which is a wait and then a statement.
const IDLE_TIMEOUTS = 3;

const NOTHING_OF_THE_APP = {
  entities: [],
  subscribers: [],
  migrations: [],
  synchronize: false,
  migrationsRun: false,
  dropSchema: false,
  cache: false,
};

/**
 * One connection beside the app's pool, for the library's own short statements when that pool has none free. It is
 * opened on demand and closed when it has been idle for a while.
 */
export class Reserve {
  private opening: Promise<DataSource> | undefined = undefined;
  private idleTimer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly main: DataSource,
    private readonly traits: DriverTraits,
  ) {}

  async open(timeoutMs: number): Promise<DataSource> {
    if (!this.main.isInitialized) throw new Error('The data source is closed.');
    clearTimeout(this.idleTimer);
    this.idleTimer = setTimeout(() => void this.close(), IDLE_TIMEOUTS * timeoutMs).unref();
    const { options } = this.main;
    // A replica that does not answer must not keep it from opening.
    const { replication } = options as { replication?: object };
    const primaryOnly = replication && { replication: { ...replication, slaves: [] } };
    const single = {
      ...options,
      ...primaryOnly,
      ...NOTHING_OF_THE_APP,
      ...this.traits.singleConnection(options, timeoutMs),
    };
    const opening = (this.opening ??= new DataSource(single as DataSourceOptions).initialize());
    try {
      return await beforeTimeout(opening, timeoutMs, () => new Error('The reserve connection did not open.'));
    } catch (error) {
      if (this.opening === opening) void this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const { opening } = this;
    this.opening = undefined;
    clearTimeout(this.idleTimer);
    await opening?.then((dataSource) => dataSource.destroy()).catch(() => undefined);
  }
}

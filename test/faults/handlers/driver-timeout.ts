import type { DataSource } from 'typeorm';

/** Returns a function that changes how long the driver waits for an answer. With 0 there is no limit. */
export function driverTimeoutOf({ driver, options }: DataSource): (timeoutMs: number) => void {
  if (options.type !== 'postgres') {
    // TypeORM 0.3.20 has no timeout for MySQL, and ignores this one.
    return (timeoutMs) =>
      Object.assign(driver.options, { enableQueryTimeout: timeoutMs > 0, maxQueryExecutionTime: timeoutMs });
  }
  let current = 0;
  (driver as any).master.on(
    'acquire',
    (client: any) => (client.connectionParameters.query_timeout = current),
  );
  return (timeoutMs) => (current = timeoutMs);
}

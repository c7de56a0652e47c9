import { EntitySchema, type DataSource } from 'typeorm';
import type { DatabaseKind } from '../../../support/databases.js';

export const EVENT_COUNT = 20_000;
export const STATES = ['pending', 'done', 'failed'];

export function eventEntity(kind: DatabaseKind) {
  const time = { type: kind === 'postgres' ? 'timestamptz' : 'datetime' } as const;
  return new EntitySchema<any>({
    name: 'event',
    columns: {
      n: { type: 'bigint', primary: true },
      tenant: { type: 'int' },
      state: { type: kind === 'sqlite' ? 'simple-enum' : 'enum', enum: STATES },
      status: { type: 'varchar', length: 20 },
      at: time,
      stamp: kind === 'mysql' ? { type: 'timestamp' } : time,
      settled: { ...time, nullable: true },
      note: { type: 'varchar', length: 100 },
    },
  });
}

/** A table that is large enough for the planner to care: one event each ten minutes, from January to May. */
export async function fillEvents(dataSource: DataSource, kind: DatabaseKind) {
  const at = {
    postgres: `timestamptz '2026-01-01 00:00Z' + n * interval '10 minutes'`,
    mysql: `TIMESTAMP '2026-01-01 00:00:00' + INTERVAL n * 10 MINUTE`,
    sqlite: `datetime('2026-01-01', (n * 10) || ' minutes')`,
  }[kind];
  const status = `CASE n % 3 ${STATES.map((state, index) => `WHEN ${index} THEN '${state}'`).join(' ')} END`;
  const state = kind === 'postgres' ? `CAST(${status} AS event_state_enum)` : status;
  await dataSource.query(`
    INSERT INTO event (n, tenant, state, status, at, stamp, settled, note)
    WITH RECURSIVE digit (d) AS (SELECT 0 UNION ALL SELECT d + 1 FROM digit WHERE d < 199),
      number (n) AS (SELECT high.d * 200 + low.d FROM digit high, digit low)
    SELECT n, n % 4, ${state}, ${status}, ${at}, ${at}, CASE WHEN n % 5 > 1 THEN ${at} END, 'a note'
    FROM number WHERE n < ${EVENT_COUNT}`);
  const indexes = ['at, n', 'stamp, n', 'settled, n', 'state, n', 'status, at DESC, n DESC', 'tenant, at, n'];
  for (const [id, columns] of indexes.entries())
    await dataSource.query(`CREATE INDEX event_${id} ON event (${columns})`);
  await dataSource.query(kind === 'mysql' ? 'ANALYZE TABLE event' : 'ANALYZE event');
}

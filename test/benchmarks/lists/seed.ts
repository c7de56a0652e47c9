import { DataSource } from 'typeorm';
import { connect, SIZES, WIDTHS, type Server, type Table } from './entries.js';

const DATABASE = 'guardia_bench_lists';
const LEDGER = '0193a0b0-0000-7000-8000-000000000000';
const INDEXES = ['created_at, entity_id', 'settled_at, entity_id', 'status, created_at DESC, entity_id DESC'];

/** MySQL seeks in an index with DESC one way only, so the opposite order needs its mirror image. */
const MIRRORED_INDEX = 'status DESC, created_at, entity_id';

/** Up to a million. MySQL ends a recursion after 1,000 steps. */
const numbersUpTo = (count: number) => `(
  WITH RECURSIVE step (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM step WHERE n < 999)
  SELECT high.n * 1000 + low.n + 1 AS seq FROM step high, step low HAVING seq <= ${count}
) numbers ORDER BY seq`;

/** Two rows share each time, a third has each status, and one in twenty has no `settled_at`. */
function rowsSql(server: Server, count: number): string {
  const [numbers, id, time] =
    server === 'postgres'
      ? [
          `generate_series(1, ${count}) seq`,
          `CAST('0193a0b0-0000-7000-8000-' || lpad(to_hex(seq), 12, '0') AS uuid)`,
          `timestamptz '2026-01-01Z' + seq / 2 * interval '1.001 seconds'`,
        ]
      : [
          server === 'mariadb' ? `seq_1_to_${count}` : numbersUpTo(count),
          `CONCAT('0193a0b0-0000-7000-8000-', LPAD(LOWER(HEX(seq)), 12, '0'))`,
          `TIMESTAMP '2026-01-01 00:00:00' + INTERVAL seq DIV 2 * 1001000 MICROSECOND`,
        ];
  return `
    SELECT ${id}, 'acme', 1, '{"channel": "pix"}', '${LEDGER}', ${time}, ${time}, CASE WHEN seq % 20 > 0 THEN ${time} END,
      CASE seq % 3 WHEN 0 THEN 'FAILED' WHEN 1 THEN 'PENDING' ELSE 'SETTLED' END,
      seq % 9973, CONCAT('Payment number ', seq)
    FROM ${numbers}`;
}

async function fill(dataSource: DataSource, server: Server, table: Table) {
  const columns =
    'entity_id, tenant, version, metadata, ledger_id, created_at, updated_at, settled_at, status, amount, description';
  await dataSource.query(`INSERT INTO ${table} (${columns}) ${rowsSql(server, SIZES[table])}`);
  const indexes = server === 'mysql' ? [...INDEXES, MIRRORED_INDEX] : INDEXES;
  for (const [number, index] of indexes.entries()) {
    await dataSource.query(`CREATE INDEX ${table}_${number} ON ${table} (${index})`);
  }
}

async function fillNarrow(dataSource: DataSource, table: Table, wide: Table) {
  const columns = 'entity_id, created_at, amount, description';
  await dataSource.query(`INSERT INTO ${table} (${columns}) SELECT ${columns} FROM ${wide}`);
  await dataSource.query(`CREATE INDEX ${table}_0 ON ${table} (${INDEXES[0]})`);
}

/** Each entry has one of 50 labels, and one entry in ten has a second. */
async function fillLabels(dataSource: DataSource) {
  await dataSource.query(`
    INSERT INTO labels (entry_id, name)
    SELECT entity_id, CONCAT('label', amount % 50) FROM narrow_large
    UNION ALL SELECT entity_id, 'checked' FROM narrow_large WHERE amount % 10 = 7`);
}

async function runAsAdmin(server: Server, url: string, sql: string) {
  const admin = await new DataSource({ type: server, url }).initialize();
  await admin.query(sql).finally(() => admin.destroy());
}

export const benchmarkUrl = (adminUrl: string) =>
  Object.assign(new URL(adminUrl), { pathname: `/${DATABASE}` }).href;

export const drop = (server: Server, adminUrl: string) =>
  runAsAdmin(server, adminUrl, `DROP DATABASE IF EXISTS ${DATABASE}`);

export async function seed(server: Server, adminUrl: string) {
  await drop(server, adminUrl);
  await runAsAdmin(server, adminUrl, `CREATE DATABASE ${DATABASE}`);
  const dataSource = await connect(server, benchmarkUrl(adminUrl));
  await dataSource.synchronize();
  for (const [at, wide] of WIDTHS.Wide.entries()) {
    await fill(dataSource, server, wide);
    await fillNarrow(dataSource, WIDTHS.Narrow[at]!, wide);
  }
  await fillLabels(dataSource);
  for (const table of [...Object.keys(SIZES), 'labels']) {
    await dataSource.query(server === 'postgres' ? `VACUUM ANALYZE ${table}` : `ANALYZE TABLE ${table}`);
  }
  await dataSource.destroy();
}

import { randomBytes } from 'node:crypto';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { describeWith } from './servers.js';

export type DatabaseKind = 'postgres' | 'mysql' | 'sqlite';

export interface ScratchDatabase {
  /** Absent for SQLite, which lives in the memory of one connection. */
  url?: string;
  options: DataSourceOptions;
  drop(): Promise<void>;
}

async function runAsAdmin(type: 'postgres' | 'mariadb', url: string, sql: string) {
  const admin = await new DataSource({ type, url }).initialize();
  await admin.query(sql).finally(() => admin.destroy());
}

/** An empty database of its own, so that suites can run side by side on one server. */
export async function createDatabase(
  kind: DatabaseKind,
  adminUrl = '',
  encoding = kind === 'postgres' ? "ENCODING 'UTF8'" : 'CHARACTER SET utf8mb4',
): Promise<ScratchDatabase> {
  if (kind === 'sqlite') return { options: { type: 'sqljs' }, drop: async () => undefined };
  const type = kind === 'postgres' ? 'postgres' : 'mariadb';
  const name = `guardia_test_${randomBytes(6).toString('hex')}`;
  const template = kind === 'postgres' ? 'TEMPLATE template0' : '';
  await runAsAdmin(type, adminUrl, `CREATE DATABASE ${name} ${template} ${encoding}`);
  const url = Object.assign(new URL(adminUrl), { pathname: `/${name}` }).href;
  const drop = `DROP DATABASE ${name}${kind === 'postgres' ? ' WITH (FORCE)' : ''}`;
  return { url, options: { type, url }, drop: () => runAsAdmin(type, adminUrl, drop) };
}

/** Runs a suite once on each database. */
export function describeDatabases(
  title: string,
  suite: (kind: DatabaseKind, create: () => Promise<ScratchDatabase>) => void,
) {
  for (const kind of ['postgres', 'mysql'] as const) {
    describeWith(kind, `${title} on ${kind}`, (url) => suite(kind, () => createDatabase(kind, url)));
  }
  describe(`${title} on sqlite`, () => suite('sqlite', () => createDatabase('sqlite')));
}

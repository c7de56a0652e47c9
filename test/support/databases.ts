import { randomBytes } from 'node:crypto';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { describeWith } from './servers.js';

export type DatabaseKind = 'postgres' | 'mysql' | 'sqlite';

const ALL_DATABASES: DatabaseKind[] = ['postgres', 'mysql', 'sqlite'];
const chosen = process.env.TEST_DATABASE ? process.env.TEST_DATABASE.split(',') : ALL_DATABASES;
const DATABASES = ALL_DATABASES.filter((kind) => chosen.includes(kind));
if (DATABASES.length !== chosen.length) {
  throw new Error(`TEST_DATABASE is "${chosen}". Use one or more of ${ALL_DATABASES.join(',')}.`);
}

export interface ScratchDatabase {
  /** Absent for SQLite, which lives in the memory of one connection. */
  url?: string;
  options: DataSourceOptions;
  drop(): Promise<void>;
}

async function runAsAdmin(type: 'postgres' | 'mysql', url: string, sql: string) {
  const admin = await new DataSource({ type, url }).initialize();
  return admin.query(sql).finally(() => admin.destroy());
}

const mysqlTypes = new Map<string, Promise<'mysql' | 'mariadb'>>();

/** TEST_MYSQL_URL may name either server. This is the `type` that its users give TypeORM. */
export function mysqlTypeAt(url: string) {
  const ask = async () => {
    const [{ version }] = await runAsAdmin('mysql', url, 'SELECT VERSION() AS version');
    return version.includes('MariaDB') ? 'mariadb' : 'mysql';
  };
  if (!mysqlTypes.has(url)) mysqlTypes.set(url, ask());
  return mysqlTypes.get(url)!;
}

/** For the few things that MariaDB and MySQL spell differently. */
export const isMariaDb = ({ options }: Pick<DataSource, 'options'>) => options.type === 'mariadb';

/** An empty database of its own, so that suites can run side by side on one server. */
export async function createDatabase(
  kind: DatabaseKind,
  adminUrl = '',
  encoding = kind === 'postgres' ? "ENCODING 'UTF8'" : 'CHARACTER SET utf8mb4',
): Promise<ScratchDatabase> {
  if (kind === 'sqlite') return { options: { type: 'sqljs' }, drop: async () => undefined };
  const type = kind === 'postgres' ? 'postgres' : await mysqlTypeAt(adminUrl);
  const name = `guardia_test_${randomBytes(6).toString('hex')}`;
  const template = kind === 'postgres' ? 'TEMPLATE template0' : '';
  await runAsAdmin(kind, adminUrl, `CREATE DATABASE ${name} ${template} ${encoding}`);
  const url = Object.assign(new URL(adminUrl), { pathname: `/${name}` }).href;
  const drop = `DROP DATABASE ${name}${kind === 'postgres' ? ' WITH (FORCE)' : ''}`;
  return { url, options: { type, url }, drop: () => runAsAdmin(kind, adminUrl, drop) };
}

/** Runs a suite once on each database, or only on those that TEST_DATABASE names. */
export function describeDatabases(
  title: string,
  suite: (kind: DatabaseKind, create: () => Promise<ScratchDatabase>) => void,
) {
  for (const kind of DATABASES) {
    const name = `${title} on ${kind}`;
    if (kind === 'sqlite') describe(name, () => suite(kind, () => createDatabase(kind)));
    else describeWith(kind, name, (url) => suite(kind, () => createDatabase(kind, url)));
  }
}

/** Those of them that have a pool of connections. */
export const SERVER_DATABASES = DATABASES.filter((kind) => kind !== 'sqlite');

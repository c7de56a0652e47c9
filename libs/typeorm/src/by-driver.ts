/** One value for each kind of database, under the names of all TypeORM drivers that are supported for it. */
export function byDriver<T>(kinds: Record<'postgres' | 'mysql' | 'sqlite', T>): Readonly<Record<string, T>> {
  const { postgres, mysql, sqlite } = kinds;
  return { postgres, mysql, mariadb: mysql, sqlite, 'better-sqlite3': sqlite, sqljs: sqlite };
}

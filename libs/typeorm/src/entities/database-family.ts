import type { DataSource } from 'typeorm';

export type DatabaseFamily = 'postgres' | 'mysql' | 'other';

export function familyOf({ options }: DataSource): DatabaseFamily {
  if (/postgres|cockroachdb/.test(options.type)) return 'postgres';
  return /mysql|mariadb/.test(options.type) ? 'mysql' : 'other';
}

import type { DataSource, EntityManager } from 'typeorm';
import type { CommitWriter } from './commit-writes.js';
import { joinedRunnerOf } from './joined-runner.js';
import { transactionOn } from './joining.js';

/**
 * Has `writer` store the item just before the commit, unless the caller's scope rolls back. Returns false if `source`
 * is in no transaction of this library. Throws if that transaction can no longer commit the item.
 */
export function writeAtCommit<T>(
  source: DataSource | EntityManager,
  writer: CommitWriter<T>,
  item: T,
): boolean {
  const [dataSource, runner] =
    'createQueryRunner' in source ? [source] : [source.connection, source.queryRunner];
  const joined = runner && joinedRunnerOf(runner);
  if (runner && (!joined || joined.isDetached)) return false;
  const transaction = joined?.transaction ?? transactionOn(dataSource);
  transaction?.writeAtCommit(writer, item, joined?.origin().scope);
  return transaction !== undefined;
}

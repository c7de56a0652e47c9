import type { EntityManager } from 'typeorm';
import type { CommitWriter } from './commit-writes.js';
import { AFTER_ROLLBACK, failedManagerOf } from './context.js';
import { realRunnerOf } from './internals/query-runners.js';
import { originOf, targetOf } from './join.js';
import { plainRunnerOf } from './runners/plain-runner.js';
import { strayWrite } from './runners/stray-writes.js';

/**
 * Has `writer` store the item just before the commit of the manager's transaction, unless its unit rolls back. Returns
 * false if there is no such transaction. Throws if that can no longer commit the item.
 */
export function writeAtCommit<T>(manager: EntityManager, writer: CommitWriter<T>, item: T): boolean {
  const target = targetOf(manager);
  if (target) {
    const { transaction, runner } = target;
    const origin = originOf(target);
    if (transaction.isCommitted) return false;
    runner?.noteEvent();
    transaction.writeAtCommit(writer, item, runner && origin.unit);
    return true;
  }
  if (!manager.queryRunner?.isTransactionActive) return false;
  const plain = plainRunnerOf(realRunnerOf(manager.queryRunner));
  if (plain.isStray) throw strayWrite();
  if (plain.dropsEvent()) return true;
  if (failedManagerOf((each) => each === manager)) throw new Error(AFTER_ROLLBACK);
  const transaction = plain.join();
  transaction?.writeAtCommit(writer, item, transaction.units.root);
  return transaction !== undefined;
}

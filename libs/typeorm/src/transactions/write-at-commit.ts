import type { EntityManager } from 'typeorm';
import type { CommitWriter } from './commit-writes.js';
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
    transaction.writeAtCommit(writer, item, runner && origin.unit);
    runner?.noteEvent();
    return true;
  }
  if (!manager.queryRunner?.isTransactionActive) return false;
  const plain = plainRunnerOf(realRunnerOf(manager.queryRunner));
  if (plain.isStray) throw strayWrite();
  if (plain.dropsEvent()) return true;
  const transaction = plain.join();
  transaction?.writeAtCommit(writer, item, transaction.units.root);
  return transaction !== undefined;
}

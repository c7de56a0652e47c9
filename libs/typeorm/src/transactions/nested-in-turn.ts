import type { EntityManager } from 'typeorm';
import { transactionScopes, type TransactionScope } from '#core';
import { Gate } from './gate.js';
import type { Transaction } from './transaction.js';

const turns = new WeakMap<TransactionScope, Gate>();

/**
 * Makes nested transactions that start side by side, as under `Promise.all`, take turns. Savepoints form a stack, so
 * rolling one back would undo the other's writes too.
 */
export function nestInTurn(manager: EntityManager, outer: () => Transaction | undefined): void {
  const nest = manager.transaction.bind(manager) as (...args: unknown[]) => Promise<unknown>;
  const inTurn = (...args: unknown[]): Promise<unknown> => {
    const [transaction, parent] = [outer(), transactionScopes.getStore()];
    if (!transaction || !parent) return nest(...args);
    const turn = turns.get(parent) ?? new Gate(1);
    turns.set(parent, turn);
    return turn.pass(() => transactionScopes.run({ transaction, parent }, nest, ...args));
  };
  manager.transaction = inTurn as EntityManager['transaction'];
}

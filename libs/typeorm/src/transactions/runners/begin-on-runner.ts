import type { EntityManager, QueryRunner } from 'typeorm';
import { processWide, transactionContexts, type IsolationLevel } from '#core';
import { Gate } from '../../connections/gate.js';
import { closestContext, currentContext, type Context } from '../context.js';
import { chosenIsolation } from '../isolation.js';

const gates = processWide('runner-gates', () => new WeakMap<QueryRunner, Gate>());

const isInsideCall = (runner: QueryRunner): boolean => !!closestContext(({ begunOn }) => begunOn === runner);

/** Whether the runner's transaction is that of a `beginOnRunner` which the caller is no part of. */
export function isTakenByAnother(runner: QueryRunner): boolean {
  return gates.get(runner)?.isFull === true && !isInsideCall(runner);
}

/**
 * A transaction on the manager's own query runner, whose session may have a tenant's search path or a lock. Calls
 * side by side wait for each other, since the rollback of one would take the other's writes.
 */
export function beginOnRunner<T>(
  manager: EntityManager,
  work: (manager: EntityManager) => Promise<T>,
  isolationLevel: IsolationLevel | undefined,
): Promise<T> {
  const runner = manager.queryRunner!;
  const level = chosenIsolation(manager.connection, isolationLevel) as IsolationLevel | undefined;
  const begin = (): Promise<T> => (level ? manager.transaction(level, work) : manager.transaction(work));
  if (isInsideCall(runner)) return begin();
  const gate = gates.get(runner) ?? new Gate(1);
  gates.set(runner, gate);
  const context: Context = { transaction: undefined, begunOn: runner, parent: currentContext() };
  return gate.pass(() =>
    transactionContexts.run(context, begin).finally(() => (context.begunOn = undefined)),
  );
}

import type { EntityManager, QueryRunner } from 'typeorm';

export type NestedWork = (manager: EntityManager) => unknown;

type Nest = (
  isolationLevel: Parameters<QueryRunner['startTransaction']>[0],
  work: NestedWork,
) => Promise<unknown>;

/**
 * Hands `manager.transaction()` to the function that `choose` returns, if any. TypeORM's own would not tell which
 * statements come from the callback.
 */
export function replaceTransactionMethod(manager: EntityManager, choose: () => Nest | undefined): void {
  const plain = manager.transaction.bind(manager) as (...args: unknown[]) => Promise<unknown>;
  const transaction = (...args: unknown[]): Promise<unknown> => {
    const work = args.find((each) => typeof each === 'function') as NestedWork | undefined;
    const nest = work && choose();
    if (!nest) return plain(...args);
    return nest(typeof args[0] === 'string' ? (args[0] as Parameters<Nest>[0]) : undefined, work);
  };
  manager.transaction = transaction as EntityManager['transaction'];
}

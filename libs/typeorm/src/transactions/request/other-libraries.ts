import { Logger } from '@nestjs/common';
import type { DataSource, EntityManager } from 'typeorm';
import type { AppProvider } from '#core';
import { transactionOn } from '../current-transaction.js';
import { outsideTransaction } from '../outside-transaction.js';

type Work = () => Promise<unknown>;

/** The public side of `TransactionHost` from `@nestjs-cls/transactional`. */
interface TransactionHost {
  readonly tx: unknown;
  isTransactionActive(): boolean;
  withTransaction(...args: unknown[]): Promise<unknown>;
  withoutTransaction(work: Work): Promise<unknown>;
}

const METHODS = ['withTransaction', 'withoutTransaction', 'isTransactionActive'];

// The class is looked at, since touching an instance can throw if it is a proxy for a request's value.
function isHost({ metatype }: AppProvider): boolean {
  const prototype = (metatype as { prototype?: Record<string, unknown> } | undefined)?.prototype;
  return METHODS.every((name) => typeof prototype?.[name] === 'function');
}

function letLeave(host: TransactionHost, dataSource: DataSource): void {
  const [within, without] = [host.withTransaction.bind(host), host.withoutTransaction.bind(host)];
  const outside = (work: Work): Promise<unknown> =>
    transactionOn(dataSource) ? outsideTransaction(work) : work();
  host.withoutTransaction = (work) => outside(() => without(work));
  host.withTransaction = (...args) => {
    const [propagation] = args;
    if (propagation === 'REQUIRES_NEW') return outside(() => within(...args));
    // It would call withoutTransaction, though there is a transaction to support.
    const isSupported =
      propagation === 'SUPPORTS' && transactionOn(dataSource) && !host.isTransactionActive();
    return isSupported ? without(args.findLast(Boolean) as Work) : within(...args);
  };
}

/**
 * `@nestjs-cls/transactional` starts a `RequiresNew` transaction just as it starts any other, so that would become a
 * savepoint and be rolled back with the handler. Its author wants it to commit by itself.
 */
export function respectPropagation(dataSource: DataSource, providers: Iterable<AppProvider>): void {
  for (const provider of providers) {
    const host = isHost(provider) ? (provider.instance as TransactionHost | undefined) : undefined;
    if ((host?.tx as EntityManager | undefined)?.connection === dataSource) letLeave(host!, dataSource);
  }
}

/** It runs its hooks when `transaction()` returns, and has no public way to delay them. */
export function warnOfTypeOrmTransactional(dataSource: DataSource, place: string): void {
  if (!('@transactional/data-source' in dataSource)) return;
  new Logger('Guardia').warn(
    `${place} is @Idempotent({ transactional: true }), and its data source uses typeorm-transactional. There a ` +
      '@Transactional() method is only a savepoint, also with REQUIRES_NEW, so runOnTransactionCommit() fires before ' +
      'the real commit and even if the request then rolls back. Publish an event instead, or use a TypeORM subscriber.',
  );
}

import type { EventPublisher } from 'nestjs-guardia';
import { transactionManager } from 'nestjs-guardia/typeorm';
import type { DataSource, EntityManager } from 'typeorm';
import type { Via } from '../program.js';
import type { Origin, Work } from './work.js';

/** What a handler gets from the app and from its request. */
export interface Setting {
  dataSource: DataSource;
  events: EventPublisher;
  trial: number;
  /** Two rows to lock. Rivals get them in opposite orders, and so can deadlock. */
  accounts: number[];
  /** The row that all rivals withdraw from. */
  sharedAccount: number;
  isFirstRun: boolean;
  respond(body: object): void;
  /** Called when work starts that may be outside the request's transaction. */
  onLateWork(): void;
}

interface Handle {
  manager: EntityManager;
  unit: Work;
  /** It is that of a query runner that has started no transaction. */
  isIdle?: boolean;
}

/** What the code around a step has handed to it. */
export interface Context {
  /** The unit whose callback the step runs in. */
  caller: Work;
  manager?: Handle;
  outer?: Handle;
  runners: Work[];
}

export function handleOf(via: Via, context: Context): Handle | undefined {
  return via === 'manager' || via === 'outer' ? context[via] : undefined;
}

export function originOf(via: Via, context: Context): Origin {
  const { caller, runners } = context;
  const handle = handleOf(via, context);
  const isBound = handle !== undefined;
  return {
    parent: handle?.unit ?? caller,
    caller,
    runners,
    isBound,
    namesTransaction: isBound || via === 'ambient',
  };
}

export function managerOf(via: Via, context: Context, dataSource: DataSource): EntityManager {
  if (via === 'own') return dataSource.createEntityManager();
  if (via === 'ambient') return transactionManager(dataSource);
  return handleOf(via, context)?.manager ?? dataSource.manager;
}

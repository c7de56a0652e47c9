/**
 * Whose `EntityManager` a step uses.
 * - `manager`: that of the nearest transaction or query runner around it. `outer`: that of the next one further out.
 * - `dataSource`: the data source's own, as an injected repository does.
 * - `own`: one from `createEntityManager()`. `ambient`: the one that `transactionManager()` returns.
 */
export type Via = 'manager' | 'outer' | 'dataSource' | 'own' | 'ambient';

/** The moments at the end of a request, in their order. The `record` and the `commit` are on their way to the database. */
export const MOMENTS = ['return', 'next turn', 'record', 'commit', 'answer'] as const;
export type Moment = (typeof MOMENTS)[number];

export type Statement = { via: Via } & (
  | { kind: 'write'; how: 'insert' | 'query' }
  /** Each row is a statement. With `fails`, the database refuses the last one. */
  | { kind: 'save'; rows: number; fails: boolean }
  | { kind: 'read'; how: 'find' | 'paginate' }
  | { kind: 'lock'; account: number }
  | { kind: 'duplicate' }
  | { kind: 'setLocal' }
  /** Through `dataSource`, it names no manager. */
  | { kind: 'publish' }
);

export type Block = { body: Step[] } & (
  | { kind: 'catch' }
  | { kind: 'sequence' }
  /** With `all`, a rejection leaves the other branches running. */
  | { kind: 'together'; wait: 'all' | 'allSettled' }
  /** As an event listener: nobody awaits it, and it gets no manager from the code around it. */
  | { kind: 'listener'; start: 'now' | Moment }
  | { kind: 'transaction'; via: Via; how: 'transaction' | 'runInTransaction' }
  | { kind: 'runner'; end: 'commit' | 'rollback' | 'no transaction' }
  | { kind: 'savepoint'; end: 'release' | 'rollback' }
);

export type Step =
  | Statement
  | Block
  | { kind: 'sleep'; ms: number }
  /** Only in a listener. */
  | { kind: 'wait'; until: Moment }
  | { kind: 'throw'; status: 402 | 422 | 500; firstRunOnly: boolean }
  /** Sends 201 through `@Res({ passthrough: true })`, and goes on. */
  | { kind: 'respond' }
  /** Locks an account, reads whether its money is still there, and takes it. Only one rival may succeed. */
  | { kind: 'withdraw' };

/** What the relay does to one connection. */
export interface Fault {
  /** A cut comes after `pauseMs`. */
  cut: boolean;
  pauseMs: number;
  /** The number of the message to the database, or a text in it. */
  at: number | string;
  /** Whether the database gets that message first. */
  delivered: boolean;
}

/** Who gives up on a silent connection. */
export type Timeout = 'none' | 'driver' | 'store';

export type Platform = 'express' | 'fastify';

export interface Program {
  steps: Step[];
  /** How many requests run the handler at once, each with its own key. */
  rivals: number;
  timeout: Timeout;
  platform: Platform;
  fault?: Fault;
  /** Retries while the connection is still paused. */
  hasty: boolean;
}

export function flatten(steps: Step[]): Step[] {
  return steps.flatMap((step) => ('body' in step ? [step, ...flatten(step.body)] : [step]));
}

export function has({ steps }: Program, kind: Step['kind']): boolean {
  return flatten(steps).some((step) => step.kind === kind);
}

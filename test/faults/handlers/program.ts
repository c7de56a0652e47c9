/**
 * Whose `EntityManager` a step uses: that of the nearest transaction or query runner around it, that of the next one
 * further out, or the data source's own, as an injected repository does.
 */
export type Via = 'manager' | 'outer' | 'dataSource';

export type Statement =
  | { kind: 'write'; via: Via; how: 'insert' | 'save' | 'query' }
  | { kind: 'read'; via: Via }
  | { kind: 'lock'; via: Via; account: number }
  | { kind: 'duplicate'; via: Via };

export type Block = { body: Step[] } & (
  | { kind: 'catch' }
  | { kind: 'sequence' }
  /** With `all`, a rejection leaves the other branches running. */
  | { kind: 'together'; wait: 'all' | 'allSettled' }
  | { kind: 'transaction'; via: 'manager' | 'dataSource' }
  | { kind: 'runner'; end: 'commit' | 'rollback' | 'no transaction' }
  | { kind: 'savepoint'; end: 'release' | 'rollback' }
);

export type Step =
  | Statement
  | Block
  | { kind: 'sleep'; ms: number }
  | { kind: 'throw'; status: 402 | 422 | 500; firstRunOnly: boolean }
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

export interface Program {
  steps: Step[];
  /** How many requests run the handler at once, each with its own key. */
  rivals: number;
  timeout: Timeout;
  fault?: Fault;
  /** Retries while the connection is still paused. */
  hasty: boolean;
}

function heading(step: Step): string {
  switch (step.kind) {
    case 'write':
      return `${step.via}.${step.how}(a row)`;
    case 'read':
      return `${step.via}.find()`;
    case 'lock':
      return `${step.via}.query(lock account ${step.account})`;
    case 'duplicate':
      return `${step.via}.insert(a duplicate, which fails)`;
    case 'sleep':
      return `sleep(${step.ms})`;
    case 'throw':
      return `throw ${step.status}${step.firstRunOnly ? ' in the first run' : ''}`;
    case 'withdraw':
      return 'dataSource.transaction(lock the account, read its balance, withdraw)';
    case 'catch':
      return 'ignoring errors';
    case 'sequence':
      return 'in order';
    case 'together':
      return `Promise.${step.wait}`;
    case 'transaction':
      return `${step.via}.transaction`;
    case 'runner':
      return `createQueryRunner (${step.end})`;
    case 'savepoint':
      return `SAVEPOINT in SQL (${step.end})`;
  }
}

function lines(step: Step): string[] {
  if (!('body' in step)) return [heading(step)];
  return [`${heading(step)} {`, ...step.body.flatMap(lines).map((line) => `  ${line}`), '}'];
}

export function print({ steps, ...setting }: Program): string {
  return [JSON.stringify(setting), ...steps.flatMap(lines)].join('\n');
}

export function flatten(steps: Step[]): Step[] {
  return steps.flatMap((step) => ('body' in step ? [step, ...flatten(step.body)] : [step]));
}

import type { QueryRunner } from 'typeorm';

/** What calls the app's subscribers. Each event names the query runner that the broadcaster was made for. */
export type Broadcaster = QueryRunner['broadcaster'];

export type TransactionEvent = `${'Before' | 'After'}Transaction${'Start' | 'Commit' | 'Rollback'}`;

/** A query runner of the same driver with no connection. On SQLite, TypeORM itself returns the same one each time. */
export function blankRunnerLike(runner: QueryRunner): QueryRunner {
  const Runner = runner.constructor as new (driver: unknown, mode: 'master') => QueryRunner;
  const blank = new Runner(runner.connection.driver, 'master');
  if (typeof blank.broadcaster?.broadcast === 'function' && blank.connection === runner.connection)
    return blank;
  throw new Error(
    'This version of TypeORM makes query runners in a way that nestjs-guardia does not know. Upgrade nestjs-guardia.',
  );
}

/** Makes the events of `runner` name another query runner. */
export function useBroadcaster(runner: QueryRunner, broadcaster: Broadcaster): void {
  Object.assign(runner, { broadcaster });
}

/** The subscribers hear of the transaction from the query runner that they know, so they must not hear it twice. */
export async function withoutTransactionEvents(
  runner: QueryRunner,
  work: () => Promise<void>,
): Promise<void> {
  const { broadcaster } = runner;
  const broadcast = broadcaster.broadcast.bind(broadcaster) as (...args: unknown[]) => Promise<void>;
  const muted = Object.assign(Object.create(broadcaster) as Broadcaster, {
    broadcast: async (event: string, ...args: unknown[]) =>
      event.includes('Transaction') ? undefined : broadcast(event, ...args),
  });
  useBroadcaster(runner, muted);
  try {
    await work();
  } finally {
    useBroadcaster(runner, broadcaster);
  }
}

const PASSES_ON_TO = Symbol.for('nestjs-guardia.passes-on-to');

type PassingRunner = QueryRunner & { [PASSES_ON_TO]?: () => QueryRunner | undefined };

/** Notes that `runner` only hands its calls to another. */
export function passOnTo(runner: PassingRunner, target: () => QueryRunner | undefined): void {
  runner[PASSES_ON_TO] = target;
}

/** The query runner that has the connection. */
export function realRunnerOf(runner: PassingRunner): QueryRunner {
  const target = runner[PASSES_ON_TO]?.();
  return target ? realRunnerOf(target) : runner;
}

/** TypeORM 0.3.20 counts down for a COMMIT that is refused and again for the ROLLBACK, and could then never begin. */
export function stayInTransaction(runner: QueryRunner & { transactionDepth?: unknown }): void {
  if (runner.transactionDepth === 0) runner.transactionDepth = 1;
}

/** Most code calls `connect()` and ignores the driver's connection that it gives. This tells which does not. */
export function watchUse(client: object, onUse: () => void): object {
  return new Proxy(client, {
    get(target, name): unknown {
      if (name !== 'then') onUse();
      const member: unknown = Reflect.get(target, name);
      return typeof member === 'function' && name !== 'constructor' ? member.bind(target) : member;
    },
  });
}

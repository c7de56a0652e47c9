import { AsyncResource } from 'node:async_hooks';
import { Logger } from '@nestjs/common';

type Rows = AsyncIterable<unknown> | Iterable<unknown>;

export function isRows(value: unknown): value is Rows {
  return (
    typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value)
  );
}

/** A handler's rows, of which the first can be read before the response starts. */
export class RowSource implements AsyncIterableIterator<unknown> {
  private readonly iterator: AsyncIterator<unknown> | Iterator<unknown>;
  // Later rows are asked for by the socket's events, which lack the request's context, and so its tenant.
  private readonly context = new AsyncResource('GuardiaExport');
  private ahead: IteratorResult<unknown> | undefined;
  private stopped = false;

  constructor(private readonly rows: Rows) {
    this.iterator = Symbol.asyncIterator in rows ? rows[Symbol.asyncIterator]() : rows[Symbol.iterator]();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async readAhead(): Promise<void> {
    this.ahead = await this.next();
  }

  async next(): Promise<IteratorResult<unknown>> {
    if (this.stopped) return { done: true, value: undefined };
    const { ahead } = this;
    this.ahead = undefined;
    return ahead ?? this.context.runInAsyncScope(() => this.iterator.next());
  }

  /** Lets the source release what it holds. Never rejects. */
  async stop(): Promise<void> {
    if (this.stopped) return;
    this.stopped = true;
    try {
      // A stream's iterator frees nothing before its first read, nor during one.
      (this.rows as { destroy?(): void }).destroy?.();
      await this.iterator.return?.();
    } catch (error) {
      new Logger('Guardia').error(`An export's source failed to close: ${String(error)}`);
    }
  }
}

import { Logger } from '@nestjs/common';
import type { QueryRunner } from 'typeorm';
import type { OutboxDialect } from '../dialects/outbox-dialect.js';
import type { EventWriter, PendingEvent } from '../event-writer.js';

const COMMENTS_AND_TEXT = /\/\*[^]*?\*\/|--[^\n]*|'[^']*'|(\$\w*\$)[^]*?\1/g;
const CONTROL_WORD = /\b(?:BEGIN|START|COMMIT|END|ABORT|ROLLBACK|SAVEPOINT|RELEASE)\b/i;
const NAME = '(?:SAVEPOINT\\s+)?["`]?([^"`;\\s]+)';
const STATEMENTS = {
  savepoint: new RegExp(`^(?=SAVEPOINT\\s)${NAME}`, 'i'),
  release: new RegExp(`^RELEASE\\s+${NAME}`, 'i'),
  rollbackTo: new RegExp(`^ROLLBACK(?:\\s+\\w+)?\\s+TO\\s+${NAME}`, 'i'),
  rollback: /^(?:ROLLBACK|ABORT)\b/i,
  commit: /^(?:COMMIT|END)(?:\s+(?:WORK|TRANSACTION|AND\s.*))?$/i,
  begin: /^(?:BEGIN(?:\s+\w+){0,2}$|START\s+TRANSACTION\b)/i,
};

type Send = () => Promise<unknown>;
type Control = { readonly kind: keyof typeof STATEMENTS; readonly name: string | undefined };

function controlOf(statement: string): Control | undefined {
  for (const [kind, pattern] of Object.entries(STATEMENTS)) {
    const match = pattern.exec(statement);
    if (match) return { kind: kind as Control['kind'], name: match[1]?.toLowerCase() };
  }
  return undefined;
}

/**
 * Holds the events of a transaction that the app opened with TypeORM itself, and writes them before its COMMIT.
 *
 * It wraps the query runner's `query`. A subscriber would not do: it misses savepoints and commits that are written in
 * SQL, and the app's own subscribers may publish after it has run.
 */
export class PlainTransaction {
  private events: PendingEvent[] = [];
  /** Made since the first event, each with the number of events before it. Any other savepoint is older than all. */
  private savepoints: { readonly name: string | undefined; readonly eventCount: number }[] = [];
  /** Why the events no longer match the transaction's writes. It can then only roll back. */
  private failure: unknown = undefined;
  private isEnding = false;

  constructor(
    private readonly runner: QueryRunner,
    private readonly writer: EventWriter,
    private readonly dialect: OutboxDialect,
  ) {
    const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<unknown>;
    const release = runner.release.bind(runner);
    runner.query = (sql: string, ...rest: unknown[]) => this.observe(sql, () => query(sql, ...rest)) as never;
    runner.release = () => {
      if (!runner.isTransactionActive) this.forgetLateEvents();
      return release();
    };
  }

  add(event: PendingEvent): void {
    if (this.isEnding)
      throw new Error('publish() was called while its transaction was ending. Await it first.');
    this.events.push(event);
  }

  private observe(sql: string, send: Send): Promise<unknown> {
    if (!CONTROL_WORD.test(sql)) return send();
    const statements = sql.replace(COMMENTS_AND_TEXT, ' ').split(';');
    const controls = statements.flatMap((each) => (each.trim() ? [controlOf(each.trim())] : []));
    if (controls.length > 1 && controls.some(Boolean) && this.events.length > 0) {
      const message = 'After publish(), send each COMMIT, ROLLBACK and SAVEPOINT as a query of its own.';
      return Promise.reject(new Error(message));
    }
    const [control] = controls;
    if (!control) return send();
    const index = this.savepoints.findLastIndex(({ name }) => name === control.name);
    switch (control.kind) {
      case 'begin':
        this.forgetLateEvents();
        return send();
      case 'savepoint':
        this.savepoints.push({ name: control.name, eventCount: this.events.length });
        return send();
      case 'release':
        return send().then((result) => (this.savepoints.splice(Math.max(index, 0)), result));
      case 'rollbackTo':
        this.events.splice(this.savepoints[index]?.eventCount ?? 0);
        this.savepoints.splice(index + 1);
        return this.orFail(send());
      case 'rollback':
        this.reset();
        return this.ending(send);
      case 'commit':
        return this.ending(() => this.commit(send));
    }
  }

  private async commit(send: Send): Promise<unknown> {
    if (this.failure) throw this.failure;
    const { events } = this;
    if (events.length > 0) await this.orFail(this.write(events));
    this.reset();
    const result = await send();
    if (events.length > 0) this.writer.committed(events);
    return result;
  }

  private async write(events: PendingEvent[]): Promise<void> {
    if ((await this.dialect.isStillInTransaction?.(this.runner)) === false) {
      throw new Error('The database has already ended this transaction, so its events were not stored.');
    }
    await this.writer.write(this.runner, events);
  }

  private async ending(send: Send): Promise<unknown> {
    this.isEnding = true;
    return send().finally(() => (this.isEnding = false));
  }

  private orFail<T>(step: Promise<T>): Promise<T> {
    return step.catch((error: unknown) => Promise.reject((this.failure = error)));
  }

  /** The first event of a query runner can come while its COMMIT or ROLLBACK is on the way, and nothing shows that. */
  private forgetLateEvents(): void {
    for (const { orderKey } of this.events) {
      new Logger('Guardia').error(
        `An event of the order key ${JSON.stringify(orderKey)} was published while its transaction was ending, and was not stored. Await all work inside a transaction.`,
      );
    }
    this.reset();
  }

  private reset(): void {
    [this.events, this.savepoints, this.failure] = [[], [], undefined];
  }
}

import type { QueryRunner } from 'typeorm';
import type { Scope } from './scopes/scope.js';

/** Stores items that were collected during a transaction. */
export interface CommitWriter<T> {
  /** Called once, just before the commit, with the items in their order. A rejection fails the transaction. */
  write(runner: QueryRunner, items: T[]): Promise<void>;
  committed(items: T[]): void;
}

/** The items that wait for a transaction's commit. */
export class CommitWrites {
  private readonly waiting = new Map<CommitWriter<unknown>, { scope: Scope; item: unknown }[]>();

  add<T>(writer: CommitWriter<T>, item: T, scope: Scope): void {
    const entries = this.waiting.get(writer) ?? [];
    this.waiting.set(writer, entries);
    entries.push({ scope, item });
  }

  /** Each writer with those of its items that no rollback has taken. */
  kept(): [CommitWriter<unknown>, unknown[]][] {
    return [...this.waiting].flatMap(([writer, entries]) => {
      const items = entries.filter(({ scope }) => !scope.isRolledBack).map(({ item }) => item);
      return items.length > 0 ? [[writer, items]] : [];
    });
  }
}

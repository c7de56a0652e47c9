import { Injectable } from '@nestjs/common';
import { EventPublisher, type ListQuery, type Page } from 'nestjs-guardia';
import { iterate, paginate, runInTransaction } from 'nestjs-guardia/typeorm';
import { DataSource, type SelectQueryBuilder } from 'typeorm';
import { LedgersRepository } from '../ledgers/ledgers.repository.js';
import { EntriesRepository } from './entries.repository.js';
import type { CreateEntryDto } from './entry.dto.js';
import type { Entry } from './entry.entity.js';
import { EntryErrors } from './entry.errors.js';
import { moveBalance } from './move-balance.js';

@Injectable()
export class EntriesService {
  constructor(
    private readonly dataSource: DataSource,
    private readonly ledgers: LedgersRepository,
    private readonly entries: EntriesRepository,
    private readonly events: EventPublisher,
  ) {}

  /** Commits the entry, the balance and the event together. Under `@Idempotent`, that is the route's own transaction. */
  post(ledgerId: string, body: CreateEntryDto): Promise<Entry> {
    const { amount } = body;
    const status = body.status ?? 'SETTLED';
    return runInTransaction(this.dataSource, async (manager) => {
      const { entity_id: ledger_id } = await this.ledgers.get(ledgerId);
      if (status !== 'FAILED' && !(await moveBalance(manager, ledger_id, amount))) {
        // The 404, if the ledger was discarded since it was read.
        await this.ledgers.get(ledger_id);
        const refusal = BigInt(amount) < 0n ? EntryErrors.INSUFFICIENT_FUNDS : EntryErrors.BALANCE_OVERFLOW;
        throw refusal({ field: 'amount' });
      }
      const entry = await this.entries.create({
        ...body,
        ledger_id,
        status,
        reference_date: body.reference_date ?? new Date(),
      });
      const source = `/api/v1/ledgers/${ledger_id}/entries/${entry.entity_id}`;
      // The key is the subject of the ledger's own events, so all of them share one order.
      this.events.publish({ name: 'created', entity: entry, source }, { orderKey: `ledger/${ledger_id}` });
      return entry;
    });
  }

  async get(ledgerId: string, id: string): Promise<Entry> {
    const ledger = await this.ledgers.get(ledgerId);
    const entry = await this.entries.find(id);
    if (entry?.ledger_id !== ledger.entity_id) throw EntryErrors.ENTRY_NOT_FOUND({ id });
    return entry;
  }

  async page(ledgerId: string, query: ListQuery): Promise<Page<Entry>> {
    return paginate(await this.of(ledgerId), query);
  }

  async all(ledgerId: string, query: ListQuery): Promise<AsyncIterable<Entry>> {
    return iterate(await this.of(ledgerId), query);
  }

  private async of(ledgerId: string): Promise<SelectQueryBuilder<Entry>> {
    const { entity_id: ledger_id } = await this.ledgers.get(ledgerId);
    return this.entries.query().andWhere({ ledger_id });
  }
}

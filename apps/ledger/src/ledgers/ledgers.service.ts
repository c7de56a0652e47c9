import { Injectable } from '@nestjs/common';
import { EventPublisher, type ExpectedVersions } from 'nestjs-guardia';
import { runInTransaction } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import type { CreateLedgerDto, UpdateLedgerDto } from './ledger.dto.js';
import type { Ledger } from './ledger.entity.js';
import { LedgersRepository } from './ledgers.repository.js';

/** Each change commits together with its event. Under `@Idempotent`, that is in the route's own transaction. */
@Injectable()
export class LedgersService {
  constructor(
    private readonly dataSource: DataSource,
    private readonly ledgers: LedgersRepository,
    private readonly events: EventPublisher,
  ) {}

  create(body: CreateLedgerDto): Promise<Ledger> {
    return runInTransaction(this.dataSource, async () =>
      this.announce('created', await this.ledgers.create({ ...body, balance: '0' })),
    );
  }

  /** A patch that changes nothing has no event. */
  update(id: string, body: UpdateLedgerDto, ifMatch: ExpectedVersions): Promise<Ledger> {
    return runInTransaction(this.dataSource, async () => {
      let versionBefore: number | undefined;
      const changes = (current: Ledger): UpdateLedgerDto => {
        versionBefore = current.version;
        return body;
      };
      const ledger = await this.ledgers.update(id, changes, { ifMatch });
      return ledger.version === versionBefore ? ledger : this.announce('updated', ledger);
    });
  }

  discard(id: string, ifMatch: ExpectedVersions): Promise<Ledger> {
    return runInTransaction(this.dataSource, async () =>
      this.announce('discarded', await this.ledgers.discard(id, { ifMatch })),
    );
  }

  private announce(name: string, ledger: Ledger): Ledger {
    this.events.publish({ name, entity: ledger, source: `/api/v1/ledgers/${ledger.entity_id}` });
    return ledger;
  }
}

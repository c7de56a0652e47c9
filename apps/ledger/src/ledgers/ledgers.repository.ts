import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import type { ExpectedVersions } from 'nestjs-guardia';
import { GuardiaRepository, runInTransaction } from 'nestjs-guardia/typeorm';
import { Repository } from 'typeorm';
import { Ledger } from './ledger.entity.js';
import { LedgerErrors } from './ledger.errors.js';

/** The ledgers of the caller's tenant. */
@Injectable()
export class LedgersRepository extends GuardiaRepository<Ledger> {
  constructor(@InjectRepository(Ledger) private readonly table: Repository<Ledger>) {
    super(table, {
      notFound: (id) => LedgerErrors.LEDGER_NOT_FOUND({ id }),
      conflicts: { name: () => LedgerErrors.LEDGER_NAME_ALREADY_IN_USE({ field: 'name' }) },
    });
  }

  /** The balance is checked after the write, which locks the row. A check before it could miss an entry. */
  override discard(id: string, options?: { readonly ifMatch?: ExpectedVersions }): Promise<Ledger> {
    return runInTransaction(this.table.manager, async () => {
      const ledger = await super.discard(id, options);
      if (ledger.balance !== '0') throw LedgerErrors.LEDGER_HAS_BALANCE({ balance: ledger.balance });
      return ledger;
    });
  }
}

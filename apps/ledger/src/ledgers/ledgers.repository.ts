import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { GuardiaRepository } from 'nestjs-guardia/typeorm';
import { Repository } from 'typeorm';
import { Ledger } from './ledger.entity.js';
import { LedgerErrors } from './ledger.errors.js';

/** The ledgers of the caller's tenant. */
@Injectable()
export class LedgersRepository extends GuardiaRepository<Ledger> {
  constructor(@InjectRepository(Ledger) repository: Repository<Ledger>) {
    super(repository, {
      notFound: (id) => LedgerErrors.LEDGER_NOT_FOUND({ id }),
      conflicts: { name: () => LedgerErrors.LEDGER_NAME_ALREADY_IN_USE({ field: 'name' }) },
    });
  }
}

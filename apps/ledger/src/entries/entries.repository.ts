import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { GuardiaRepository } from 'nestjs-guardia/typeorm';
import { Repository } from 'typeorm';
import { Entry } from './entry.entity.js';

/** The entries of the caller's tenant. */
@Injectable()
export class EntriesRepository extends GuardiaRepository<Entry> {
  constructor(@InjectRepository(Entry) repository: Repository<Entry>) {
    super(repository, { history: false });
  }
}

import { Body, Get, Post } from '@nestjs/common';
import { IsInt, Min } from 'class-validator';
import { Idempotent, ListParams, ListQuery, Paginated } from 'nestjs-guardia';
import { entries, Entry, SECRET } from '../../lists/support/entries.js';
import { MemorySource } from '../../lists/support/memory-source.js';

export { expectConflict, expectReplay, underOneKey } from '../../idempotency/support/requests.js';
export { ids, links } from '../../lists/support/entries.js';

export const withSecret = { lists: { tokenSecrets: SECRET } };

export class PaymentDto {
  @IsInt() @Min(1) amount!: number;
}

/** What the handlers below did since the test began. */
export const work = { lists: 0, payments: 0 };
beforeEach(() => void Object.assign(work, { lists: 0, payments: 0 }));

/** A list of five rows in pages of two, and an idempotent POST, for a controller to inherit. */
export class PaymentRoutes {
  @Get()
  @Paginated(Entry, { defaultPageSize: 2 })
  list(@ListParams() query: ListQuery) {
    work.lists++;
    return new MemorySource(entries(5)).page(query);
  }

  @Post()
  @Idempotent()
  pay(@Body() { amount }: PaymentDto) {
    return { id: ++work.payments, amount };
  }
}

import { Body, Controller, Get, Param, Post } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import {
  ApiErrors,
  EntityErrors,
  Enveloped,
  Exported,
  Filterable,
  Idempotent,
  ListParams,
  ListQuery,
  Paginated,
  Searchable,
  Selectable,
  Sortable,
  type Page,
} from 'nestjs-guardia';
import { ApiGuarded } from '../auth/api-guarded.decorator.js';
import { ApiLedgerId } from '../ledgers/ledger.decorators.js';
import { EntriesService } from './entries.service.js';
import { CreateEntryDto } from './entry.dto.js';
import { Entry, ENTRY_FIELDS, ENTRY_STATUSES } from './entry.entity.js';
import { EntryErrors } from './entry.errors.js';

const ORDERS = ['created_at', 'reference_date'];
const OFFERS = ['entity_ids', 'external_entity_ids', '$metadata'] as const;
const FILTERS = {
  status: ENTRY_STATUSES,
  amount: 'bigint',
  description: 'string',
  reference_date: 'timestamp',
  created_at: 'timestamp',
} as const;

@ApiTags('Entries')
@ApiGuarded()
@ApiLedgerId()
@Controller('api/v1/ledgers/:id/entries')
export class EntriesController {
  constructor(private readonly entries: EntriesService) {}

  @Post()
  @Idempotent({ transactional: true })
  @Enveloped(Entry)
  @ApiOperation({ summary: 'Post an entry' })
  @ApiErrors(
    EntryErrors.INSUFFICIENT_FUNDS,
    EntryErrors.BALANCE_OVERFLOW,
    EntityErrors.EXTERNAL_ENTITY_ID_ALREADY_IN_USE,
  )
  post(@Param('id') ledgerId: string, @Body() body: CreateEntryDto): Promise<Entry> {
    return this.entries.post(ledgerId, body);
  }

  @Get()
  @Paginated(Entry, { offers: OFFERS })
  @Sortable(ORDERS)
  @Filterable<Entry>(FILTERS)
  @Searchable<Entry>(['description'])
  @Selectable<Entry>(ENTRY_FIELDS)
  @ApiOperation({ summary: "List a ledger's entries" })
  list(@Param('id') ledgerId: string, @ListParams() query: ListQuery): Promise<Page<Entry>> {
    return this.entries.page(ledgerId, query);
  }

  @Get('export')
  @Exported(Entry, { offers: OFFERS, formats: ['ndjson', 'csv'], csv: { filename: 'entries.csv' } })
  @Sortable(ORDERS)
  @Filterable<Entry>(FILTERS)
  @Searchable<Entry>(['description'])
  @Selectable<Entry>(ENTRY_FIELDS)
  @ApiOperation({ summary: "Export a ledger's entries as NDJSON or CSV" })
  export(@Param('id') ledgerId: string, @ListParams() query: ListQuery): Promise<AsyncIterable<Entry>> {
    return this.entries.all(ledgerId, query);
  }
}

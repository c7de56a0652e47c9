import { Controller, Get, Param } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import {
  Filterable,
  ListParams,
  ListQuery,
  Paginated,
  Searchable,
  Selectable,
  Sortable,
  Xml,
  type Page,
} from 'nestjs-guardia';
import { ApiGuarded } from '../auth/api-guarded.decorator.js';
import { ApiLedgerId } from '../ledgers/ledger.decorators.js';
import { EntriesService } from './entries.service.js';
import { Entry, ENTRY_FIELDS, ENTRY_STATUSES } from './entry.entity.js';

const ORDERS = ['created_at', 'status', 'amount'];
const FILTERS = { created_at: 'timestamp', status: ENTRY_STATUSES, amount: 'bigint' } as const;

/** The same entries for clients with other habits. Only the decorators differ. */
@ApiTags('Other conventions')
@ApiGuarded()
@ApiLedgerId()
@Controller('api/v1/ledgers/:id/entries')
export class EntryConventionsController {
  constructor(private readonly entries: EntriesService) {}

  @Get('aip')
  @Paginated(Entry, { convention: 'aip', names: { created_at: 'createdAt' } })
  @Sortable(ORDERS)
  @Filterable<Entry>(FILTERS)
  @Searchable<Entry>(['description'])
  @Selectable<Entry>(ENTRY_FIELDS)
  @ApiOperation({ summary: 'List entries with page_token and nextPageToken' })
  aip(@Param('id') ledgerId: string, @ListParams() query: ListQuery): Promise<Page<Entry>> {
    return this.entries.page(ledgerId, query);
  }

  @Get('offset')
  @Paginated(Entry, { convention: 'offset' })
  @Sortable(ORDERS)
  @Filterable<Entry>(FILTERS)
  @Searchable<Entry>(['description'])
  @Selectable<Entry>(ENTRY_FIELDS)
  @Xml('entry')
  @ApiOperation({ summary: 'List entries with offset and count, in JSON or XML' })
  offset(@Param('id') ledgerId: string, @ListParams() query: ListQuery): Promise<Page<Entry>> {
    return this.entries.page(ledgerId, query);
  }

  @Get('prefixed')
  @Paginated(Entry, { convention: 'prefixed' })
  @Sortable(ORDERS)
  @Filterable<Entry>(FILTERS)
  @Searchable<Entry>(['description'])
  @Selectable<Entry>(ENTRY_FIELDS)
  @ApiOperation({ summary: 'List entries with _page and _page_len' })
  prefixed(@Param('id') ledgerId: string, @ListParams() query: ListQuery): Promise<Page<Entry>> {
    return this.entries.page(ledgerId, query);
  }
}

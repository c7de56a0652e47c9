import { Controller, Get, Param } from '@nestjs/common';
import { ApiOperation, ApiParam, ApiTags } from '@nestjs/swagger';
import { ApiErrors, Enveloped, Xml } from 'nestjs-guardia';
import { ApiGuarded } from '../auth/api-guarded.decorator.js';
import { ApiLedgerId } from '../ledgers/ledger.decorators.js';
import { EntriesService } from './entries.service.js';
import { Entry } from './entry.entity.js';
import { EntryErrors } from './entry.errors.js';

/** One entry, which is where the `uri` of an entry in XML leads. */
@ApiTags('Entries')
@ApiGuarded()
@ApiLedgerId()
@Controller('api/v1/ledgers/:id/entries/:entry_id')
export class EntryController {
  constructor(private readonly entries: EntriesService) {}

  @Get()
  @Enveloped(Entry)
  @Xml('entry')
  @ApiOperation({ summary: 'Read an entry, in JSON or XML' })
  @ApiParam({ name: 'entry_id', type: String, description: "The entry's entity_id or external_entity_id." })
  @ApiErrors(EntryErrors.ENTRY_NOT_FOUND)
  read(@Param('id') ledgerId: string, @Param('entry_id') id: string): Promise<Entry> {
    return this.entries.get(ledgerId, id);
  }
}

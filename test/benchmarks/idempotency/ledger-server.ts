// The sample app, and beside its POST the same write with no idempotency.
import 'reflect-metadata';
import { Body, Controller, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Enveloped } from 'nestjs-guardia';
import { AppModule } from '../../../apps/ledger/src/app.module.js';
import { migrate } from '../../../apps/ledger/src/database/migrate.js';
import { EntriesModule } from '../../../apps/ledger/src/entries/entries.module.js';
import { EntriesService } from '../../../apps/ledger/src/entries/entries.service.js';
import { CreateEntryDto } from '../../../apps/ledger/src/entries/entry.dto.js';
import { Entry } from '../../../apps/ledger/src/entries/entry.entity.js';
import { readSettings } from '../../../apps/ledger/src/settings/settings.js';
import { serve } from '../support/server-process.js';

const url = process.argv[2]!;

@Controller('api/v1/ledgers/:id/plain-entries')
class PlainEntriesController {
  constructor(private readonly entries: EntriesService) {}

  @Post()
  @Enveloped(Entry)
  post(@Param('id') ledgerId: string, @Body() body: CreateEntryDto) {
    return this.entries.post(ledgerId, body);
  }
}

@Module({
  imports: [AppModule.of(readSettings({ DATABASE_URL: url })), EntriesModule],
  controllers: [PlainEntriesController],
})
class BenchModule {}

await migrate(url);
await serve(await NestFactory.create(BenchModule, { logger: ['error'] }));

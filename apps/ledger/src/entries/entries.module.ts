import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { LedgersModule } from '../ledgers/ledgers.module.js';
import { EntriesController } from './entries.controller.js';
import { EntriesRepository } from './entries.repository.js';
import { EntriesService } from './entries.service.js';
import { EntryConventionsController } from './entry-conventions.controller.js';
import { EntryController } from './entry.controller.js';
import { Entry } from './entry.entity.js';

@Module({
  imports: [TypeOrmModule.forFeature([Entry]), LedgersModule],
  // EntryController is last, or it would take `export` and `aip` for ids.
  controllers: [EntriesController, EntryConventionsController, EntryController],
  providers: [EntriesRepository, EntriesService],
  exports: [EntriesService],
})
export class EntriesModule {}

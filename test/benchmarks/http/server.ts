// The same two routes under one of three stacks: node server.js <bare|hand-made|guardia> <express|fastify>
import 'reflect-metadata';
import { randomUUID } from 'node:crypto';
import { Controller, Get, Module, Param, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { GuardiaModule, ListParams, Paginated, type ListQuery, type Page } from 'nestjs-guardia';
import { handMadeStack } from '../support/hand-made-stack.js';
import { serve } from '../support/server-process.js';

class Entry {
  entity_id = randomUUID();
  amount = '125000';
  description = 'Invoice 2026-0042';
  status = 'SETTLED';
  created_at = new Date();
}

const rows = Array.from({ length: 20 }, () => new Entry());
const placeOf = (row: Entry) => [row.created_at.toISOString(), row.entity_id];
const [start, end] = [placeOf(rows[0]!), placeOf(rows[19]!)];

@Controller('entries')
class EntriesController {
  @Get()
  list() {
    return rows;
  }

  @Get(':id')
  one(@Param('id') id: string) {
    return { id, status: 'SETTLED' };
  }
}

@Controller('pages')
class PagesController {
  @Get()
  @Paginated(Entry)
  first(@ListParams() _query: ListQuery): Page<Entry> {
    return { items: rows, total: 1000, hasNext: true, hasPrevious: false, start, end };
  }
}

const stacks: Record<string, () => ModuleMetadata> = {
  bare: () => ({ controllers: [EntriesController] }),
  'hand-made': () => ({ ...handMadeStack(), controllers: [EntriesController] }),
  guardia: () => ({ imports: [GuardiaModule.forRoot()], controllers: [EntriesController, PagesController] }),
};

const [stack, adapter] = process.argv.slice(2) as [string, string];

@Module(stacks[stack]!())
class BenchModule {}

const platform = adapter === 'fastify' ? new FastifyAdapter() : new ExpressAdapter();
await serve(await NestFactory.create(BenchModule, platform, { logger: ['error'] }));

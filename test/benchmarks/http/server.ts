// The same routes under one of three stacks: node server.js <bare|hand-made|guardia> <express|fastify|node>
import 'reflect-metadata';
import { randomUUID } from 'node:crypto';
import {
  Controller,
  Get,
  Module,
  Param,
  Query,
  Res,
  type ModuleMetadata,
  type NestInterceptor,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { GuardiaModule, ListParams, Paginated, type ListQuery, type Page } from 'nestjs-guardia';
import { tap } from 'rxjs';
import { createAdapter, type Adapter } from '../../support/adapters.js';
import { handMadeStack } from '../support/hand-made-stack.js';
import { serve } from '../support/server-process.js';
import { handMadePage } from './hand-made-page.js';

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
const firstPage = (): Page<Entry> => ({
  items: rows,
  total: 1000,
  hasNext: true,
  hasPrevious: false,
  start,
  end,
});

@Controller('entries')
class EntriesController {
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
    return firstPage();
  }
}

@Controller('pages')
class HandMadePagesController {
  @Get()
  first(@Query() query: Record<string, string>, @Res({ passthrough: true }) response: unknown) {
    return handMadePage(firstPage(), query, response);
  }
}

/** Most apps have a global interceptor, such as one for metrics, and with it Nest takes every route through RxJS. */
class TimingInterceptor implements NestInterceptor {
  totalMs = 0;

  intercept: NestInterceptor['intercept'] = (_context, next) => {
    const startMs = performance.now();
    return next.handle().pipe(tap(() => (this.totalMs += performance.now() - startMs)));
  };
}

const stacks: Record<string, () => ModuleMetadata> = {
  bare: () => ({ controllers: [EntriesController] }),
  'hand-made': () => ({ ...handMadeStack(), controllers: [EntriesController, HandMadePagesController] }),
  guardia: () => ({ imports: [GuardiaModule.forRoot()], controllers: [EntriesController, PagesController] }),
};

const [stack, adapter] = process.argv.slice(2) as [string, Adapter];

@Module(stacks[stack]!())
class BenchModule {}

const platform = createAdapter(adapter);
// Only Express would hash each body for an ETag.
if (platform instanceof ExpressAdapter) platform.disable('etag');
const app = await NestFactory.create(BenchModule, platform, { logger: ['error'] });
await serve(app.useGlobalInterceptors(new TimingInterceptor()));

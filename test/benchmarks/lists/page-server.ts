import { Controller, Get, Module, Param, Query } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Filterable, GuardiaModule, ListParams, ListQuery, Paginated, Searchable } from 'nestjs-guardia';
import { paginate } from 'nestjs-guardia/typeorm';
import { serve } from '../support/server-process.js';
import { connect, Entry, type Server } from './entries.js';
import { handWritten, type HandQuery } from './hand-written.js';

const [server, url] = process.argv.slice(2) as [Server, string];
const dataSource = await connect(server, url);
const entriesOf = (table: string) => dataSource.getRepository<Entry>(table);

@Controller(':table')
class EntriesController {
  @Get('list')
  @Paginated(Entry, { total: 'none', otherParameters: ['skip'] })
  @Filterable({ 'labels.name': 'string' })
  @Searchable(['description'])
  list(@Param('table') table: string, @ListParams() query: ListQuery, @Query('skip') skip?: string) {
    // `skip` lets the benchmark get the token of a deep page.
    const jumps = skip && query.position.kind === 'first';
    return paginate(
      entriesOf(table),
      jumps ? { ...query, position: { kind: 'offset', offset: Number(skip) } } : query,
    );
  }

  @Get('hand')
  hand(@Param('table') table: string, @Query() query: HandQuery) {
    return handWritten(entriesOf(table), server, query);
  }
}

@Module({
  imports: [GuardiaModule.forRoot({ lists: { tokenSecrets: 'a secret that only this benchmark uses' } })],
  controllers: [EntriesController],
})
class AppModule {}

await serve(await NestFactory.create(AppModule, { logger: ['error'] }));

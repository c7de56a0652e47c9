import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Exported, GuardiaModule, ListParams, ListQuery } from 'nestjs-guardia';
import { iterate } from 'nestjs-guardia/typeorm';
import { serve } from '../support/server-process.js';
import { connect, Entry, type Server } from './entries.js';

const [server, url, table] = process.argv.slice(2) as [Server, string, string];
const entries = (await connect(server, url)).getRepository<Entry>(table);

@Controller()
class EntriesController {
  @Get('export')
  @Exported(Entry, { formats: ['ndjson', 'csv'] })
  export(@ListParams() query: ListQuery) {
    return iterate(entries, query);
  }
}

@Module({ imports: [GuardiaModule.forRoot()], controllers: [EntriesController] })
class AppModule {}

await serve(await NestFactory.create(AppModule, { logger: ['error'] }));

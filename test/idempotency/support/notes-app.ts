import { Body, Controller, Get, Post, UseInterceptors, type NestInterceptor } from '@nestjs/common';
import { Idempotent, type GuardiaOptions } from 'nestjs-guardia';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { startApp, type Adapter, type TestApp } from '../../support/app.js';
import type { ScratchDatabase } from '../../support/databases.js';
import { connect, type Instance } from './notes.js';

export interface NotesApp extends TestApp, Instance {
  runs: number;
  /** What the handler does after its write. */
  afterWrite(text: string): unknown;
  intercept: NestInterceptor['intercept'];
  records(): Promise<number>;
}

/** An app whose routes write one note each, on any database. Its hooks and tables are reset before each test. */
export function useNotesApp(
  adapter: Adapter,
  create: () => Promise<ScratchDatabase>,
  guardia: GuardiaOptions = {},
): NotesApp {
  const app = {} as NotesApp;
  const write = async (text: string) => {
    app.runs++;
    const note = await app.notes.save({ text });
    await app.afterWrite(text);
    return note;
  };

  @Controller()
  @UseInterceptors({ intercept: (context, next) => app.intercept(context, next) })
  class NotesController {
    @Post('required')
    @Idempotent({ transactional: true, isolationLevel: 'READ COMMITTED' })
    required(@Body('text') text: string) {
      return write(text);
    }

    @Post('optional')
    @Idempotent({ transactional: true, required: false })
    optional(@Body('text') text: string) {
      return write(text);
    }

    @Post('leased')
    @Idempotent({ required: false })
    leased(@Body('text') text: string) {
      return write(text);
    }

    @Post('plain')
    plain(@Body('text') text: string) {
      return write(text);
    }

    @Get('texts')
    async texts() {
      return (await app.notes.find()).map(({ text }) => text);
    }
  }

  let database: ScratchDatabase;
  beforeAll(async () => {
    database = await create();
    const instance = await connect(database, { poolSize: 3 });
    const store = new TypeOrmStore(instance.dataSource, { allowSqliteTransactions: true });
    const running = await startApp(adapter, {
      controllers: [NotesController],
      guardia: { ...guardia, store },
    });
    const records = async () => (await app.dataSource.query('SELECT 1 FROM guardia_records')).length;
    Object.assign(app, instance, running, { store, records });
  });
  beforeEach(async () => {
    Object.assign(app, { runs: 0, afterWrite: () => undefined });
    app.intercept = (_context, next) => next.handle();
    app.logs.length = 0;
    await app.dataSource.query('DELETE FROM guardia_records');
    await app.notes.clear();
  });
  afterAll(async () => {
    await app.close?.();
    await app.dataSource?.destroy();
    await database?.drop();
  });
  return app;
}

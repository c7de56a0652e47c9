import {
  Body,
  Controller,
  Post,
  UseInterceptors,
  type NestInterceptor,
  type PipeTransform,
} from '@nestjs/common';
import { EventPublisher, Idempotent, type GuardiaOptions, type IdempotentOptions } from 'nestjs-guardia';
import { CreateGuardiaOutbox, CreateGuardiaRecords, Outbox, TypeOrmStore } from 'nestjs-guardia/typeorm';
import {
  Column,
  DataSource,
  Entity,
  PrimaryGeneratedColumn,
  type EntityManager,
  type Repository,
} from 'typeorm';
import { startApp, type AppSetup, type TestApp } from '../../support/app.js';
import { createDatabase, SERVER_DATABASES, type ScratchDatabase } from '../../support/databases.js';
import { describeWith } from '../../support/servers.js';
import { underOneKey } from './requests.js';

@Entity('bank_rows')
export class Row {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: 99 })
  tag!: string;

  @Column('varchar', { length: 99, nullable: true, unique: true })
  once!: string | null;

  @Column('int', { default: 0 })
  amount!: number;
}

export interface RouteSetup extends Omit<AppSetup, 'guardia'> {
  idempotent?: IdempotentOptions;
  interceptor?: NestInterceptor['intercept'];
  pipe?: PipeTransform['transform'];
  decorators?: MethodDecorator[];
  guardia?: GuardiaOptions;
  dataSource?: DataSource;
}

export const times = <T>(count: number, work: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)));

export const ignore = () => undefined;

/** One table, and apps with one route over it. Everything that a test opens is closed after it. */
export class Bank {
  /** The pool of the app under test. */
  db!: DataSource;
  /** Another pool, which sees what is really committed. */
  outside!: DataSource;
  database!: ScratchDatabase;
  private closers: (() => Promise<unknown>)[] = [];

  get rows(): Repository<Row> {
    return this.db.getRepository(Row);
  }

  async tags() {
    return (await this.outside.manager.find(Row)).map(({ tag }) => tag).sort();
  }

  /** An outbox on `db` that delivers nothing, so that `events` sees all that was committed. */
  async publisher() {
    const outbox = new Outbox({
      dataSource: this.db,
      destinations: { none: { deliver: async () => {} } },
      relay: false,
    });
    await outbox.onModuleInit();
    this.later(() =>
      outbox.onApplicationShutdown().then(() => this.outside.query('DELETE FROM guardia_outbox')),
    );
    const events = new EventPublisher(outbox);
    return (tag: string, manager?: EntityManager) =>
      void events.publish(
        { name: 'paid', entity: { entity_type: 'ROW', entity_id: tag }, source: '/rows', data: {} },
        { orderKey: tag, manager },
      );
  }

  async events(): Promise<string[]> {
    const rows = await this.outside.query('SELECT order_key FROM guardia_outbox');
    return rows.map(({ order_key }: any) => String(order_key)).sort();
  }

  /** Runs `create` now, and `drop` after the test. */
  async withSql(create: string, drop: string) {
    await this.outside.query(create);
    this.later(() => this.outside.query(drop));
  }

  /** Replaces `db` with a pool of other options. */
  async reconnect(options: object = {}) {
    const db = await new DataSource({
      ...this.database.options,
      entities: [Row],
      ...options,
    } as any).initialize();
    this.later(() => db.destroy());
    return (this.db = db);
  }

  later(close: () => unknown) {
    this.closers.unshift(async () => close());
  }

  async serve(handler: (body: any) => unknown, setup: RouteSetup = {}) {
    const { idempotent = { transactional: true }, interceptor, pipe, decorators = [], ...rest } = setup;
    const { guardia, dataSource = this.db, ...app } = rest;

    @Controller()
    class BankController {
      @Post()
      @Idempotent(idempotent)
      @UseInterceptors(...(interceptor ? [{ intercept: interceptor }] : []))
      pay(@Body(...(pipe ? [{ transform: pipe }] : [])) body: unknown) {
        return handler(body);
      }
    }
    const { prototype } = BankController;
    for (const decorate of decorators)
      decorate(prototype, 'pay', Object.getOwnPropertyDescriptor(prototype, 'pay')!);
    const options = { store: new TypeOrmStore(dataSource), ...guardia };
    const api = await startApp('fastify', { controllers: [BankController], guardia: options, ...app });
    this.later(() => api.close());
    return Object.assign(api, {
      /** Under a new key. */
      pay: (body?: object) => underOneKey(api, '/')(body),
      withOneKey: () => underOneKey(api, '/'),
      errors: () => errorsOf(api),
    });
  }

  /** One request. Gives its status, the committed tags and the logged errors. */
  async run(handler: () => unknown, setup?: RouteSetup) {
    const api = await this.serve(handler, setup);
    const { status } = await api.pay();
    return { status, tags: await this.tags(), errors: api.errors() };
  }

  async closeAll() {
    for (const close of this.closers.splice(0)) await close();
  }
}

const errorsOf = ({ logs }: TestApp) => logs.filter((line) => line.startsWith('error')).join('\n');

export const succeeded = (...tags: string[]) => ({ status: 201, tags, errors: '' });

export const refusedFor = (cause: string, ...tags: string[]) => ({
  status: 500,
  tags,
  errors: expect.stringContaining(cause),
});

export type BankKind = 'postgres' | 'mysql';

export function describeBank(
  title: string,
  suite: (bank: Bank, kind: BankKind) => void,
  kinds: BankKind[] = ['postgres', 'mysql'],
) {
  for (const kind of SERVER_DATABASES.filter((each) => kinds.includes(each))) {
    describeWith(kind, `${title} on ${kind}`, (url) => {
      const bank = new Bank();
      beforeAll(async () => {
        bank.database = await createDatabase(kind, url);
        const schema = {
          entities: [Row],
          synchronize: true,
          migrations: [CreateGuardiaRecords, CreateGuardiaOutbox],
          migrationsRun: true,
        };
        bank.outside = await new DataSource({ ...bank.database.options, ...schema }).initialize();
      });
      beforeEach(async () => {
        await bank.outside.query('DELETE FROM bank_rows');
        await bank.reconnect();
      });
      afterEach(() => bank.closeAll());
      afterAll(async () => {
        await bank.outside.destroy();
        await bank.database.drop();
      });
      suite(bank, kind);
    });
  }
}

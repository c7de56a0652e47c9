import { Agent, request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { Controller, Headers, Module, Post, type INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { GuardiaModule, Idempotent } from 'nestjs-guardia';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { startRelay, type Relay } from '../../support/relay.js';
import { ConnectionFault } from './connection-fault.js';
import { TIMEOUT_MS } from './generate.js';
import type { Exchange } from './model.js';
import { PATIENCE_MS } from './patience.js';
import { probePool } from './pool-probe.js';
import type { Timeout } from './program.js';
import { Accounts, Rows } from './tables.js';

const POOL_SIZE = 3;

export type Answer = Omit<Exchange, 'runs' | 'disturbed'>;

/** By trace id. Nest has one logger for the whole process. */
const causes = new Map<string, string>();
const logger = {
  log() {},
  warn() {},
  error(message: unknown, stack?: unknown) {
    const [, traceId, rest] = /\(trace ([\w-]+)\)(.*)/.exec(String(message)) ?? [];
    if (traceId) causes.set(traceId, (rest || String(stack ?? '')).replace(/\n +at .*/g, ''));
  },
};

/** Only after the start, which takes longer than that on a loaded machine. */
function setDriverTimeout({ driver, options }: DataSource): void {
  if (options.type === 'postgres') {
    (driver as any).master.on(
      'acquire',
      (client: any) => (client.connectionParameters.query_timeout = TIMEOUT_MS),
    );
  } else {
    // TypeORM 0.3.20 has no timeout for MySQL, and ignores this one.
    Object.assign(driver.options, { enableQueryTimeout: true, maxQueryExecutionTime: TIMEOUT_MS });
  }
}

const SILENT = new Proxy({}, { get: () => () => undefined });

/** An app with a pool and a relay of its own. It runs one program at a time, so that each fault has one owner. */
export class Lane {
  /** What the route does for each key. */
  readonly handlers = new Map<string, () => Promise<unknown>>();
  readonly connectionFault = new ConnectionFault();
  dataSource!: DataSource;
  private relay: Relay | undefined = undefined;
  private app: INestApplication | undefined = undefined;
  private url = '';
  private readonly agent = new Agent({ keepAlive: true, timeout: 30_000 });

  constructor(
    private readonly database: { type: string; url: string },
    readonly timeout: Timeout,
    readonly accounts: number[],
  ) {}

  async start(): Promise<void> {
    const { database, timeout, handlers } = this;
    this.relay = await startRelay(database.url);
    this.relay.interceptMessages((message, link) => this.connectionFault.intercept(message, link));
    this.dataSource = await new DataSource({
      type: database.type,
      url: this.relay.url,
      entities: [Rows, Accounts],
      poolSize: POOL_SIZE,
      logger: SILENT,
      ...(database.type === 'postgres' && { extra: { options: '-c deadlock_timeout=20' } }),
    } as DataSourceOptions).initialize();

    @Controller()
    class ProgramsController {
      @Post()
      @Idempotent({ transactional: true })
      run(@Headers('idempotency-key') key: string) {
        return handlers.get(key)!();
      }
    }
    const guardia = GuardiaModule.forRoot({
      store: new TypeOrmStore(this.dataSource),
      audit() {},
      ...(timeout === 'store' && { storeTimeoutMs: TIMEOUT_MS }),
    });
    @Module({ imports: [guardia], controllers: [ProgramsController] })
    class ProgramsModule {}

    await this.probePool();
    this.app = await NestFactory.create(ProgramsModule, new FastifyAdapter(), {
      logger,
      abortOnError: false,
    });
    await this.app.listen(0, '127.0.0.1');
    this.url = await this.app.getUrl();
    if (timeout === 'driver') setDriverTimeout(this.dataSource);
  }

  async post(key: string): Promise<Answer> {
    const options = { method: 'POST', agent: this.agent, headers: { 'idempotency-key': key } };
    const response = await new Promise<IncomingMessage | undefined>((resolve) => {
      const sent = request(this.url, { ...options, timeout: PATIENCE_MS }, resolve);
      sent.on('timeout', () => sent.destroy()).on('error', () => resolve(undefined));
      sent.end();
    });
    if (!response) return { status: 0, replayed: false };
    const { data, errors } = (await json(response)) as any;
    const traceId = response.headers['x-grd-trace-id'] as string;
    const loggedCause = causes.get(traceId);
    causes.delete(traceId);
    return {
      status: response.statusCode!,
      reason: errors?.[0].reason,
      replayed: response.headers['idempotent-replayed'] === 'true',
      namedRun: data?.run ?? Number(/^run (\d+)/.exec(errors?.[0].message)?.[1]),
      loggedCause,
    };
  }

  probePool(): Promise<string[]> {
    return probePool(this.dataSource, POOL_SIZE);
  }

  /** Does not wait, since a lane is also given up when something in it hangs. */
  abandon(): void {
    this.agent.destroy();
    void this.relay?.close();
    this.app?.close().catch(() => undefined);
  }
}

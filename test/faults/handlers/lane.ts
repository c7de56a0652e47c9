import { Agent, request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { Controller, Headers, Module, Post, Res, type INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { EventPublisher, GuardiaModule, Idempotent } from 'nestjs-guardia';
import { OutboxModule, TypeOrmStore } from 'nestjs-guardia/typeorm';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { startRelay, type Relay } from '../../support/relay.js';
import { ConnectionFault } from './connection-fault.js';
import { driverTimeoutOf } from './driver-timeout.js';
import { TIMEOUT_MS } from './generate.js';
import type { Exchange } from './model/exchange.js';
import { PATIENCE_MS } from './patience.js';
import { probePool } from './pool-probe.js';
import type { Moment, Platform, Timeout } from './program.js';
import { Accounts, Rows } from './tables.js';

const POOL_SIZE = 3;

export type Answer = Omit<Exchange, 'runs' | 'followedCommit' | 'disturbed'>;

/** What the app does for one request. */
export interface Route {
  usesResponse: boolean;
  handle(respond: (body: object) => void): Promise<unknown>;
  /** Called when a statement that ends a request, this one or a rival, is on its way. */
  reach(moment: Moment): void;
}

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

function momentOf(message: string): Moment | undefined {
  if (/COMMIT(?!TED)/.test(message)) return 'commit';
  return /INSERT INTO \S*guardia_records/.test(message) ? 'record' : undefined;
}

const SILENT = new Proxy({}, { get: () => () => undefined });

/** An app with a pool and a relay of its own. It runs one program at a time, so that each fault has one owner. */
export class Lane {
  readonly connectionFault = new ConnectionFault();
  dataSource!: DataSource;
  events!: EventPublisher;
  /** Does nothing unless this is a lane for the driver's timeout. */
  setDriverTimeout: (timeoutMs: number) => void = () => undefined;
  /** By key. */
  private readonly routes = new Map<string, Route>();
  private relay: Relay | undefined = undefined;
  private app: INestApplication | undefined = undefined;
  private url = '';
  private readonly agent = new Agent({ keepAlive: true, timeout: 30_000 });

  constructor(
    private readonly database: { type: string; url: string },
    readonly timeout: Timeout,
    private readonly platform: Platform,
    readonly accounts: number[],
  ) {}

  async start(): Promise<void> {
    const { database, timeout, routes } = this;
    this.relay = await startRelay(database.url);
    this.relay.interceptMessages((message, link) => {
      this.connectionFault.intercept(message, link);
      const moment = momentOf(message.toString('latin1'));
      if (moment) for (const route of routes.values()) route.reach(moment);
    });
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
        return routes.get(key)!.handle(() => undefined);
      }

      @Post('response')
      @Idempotent({ transactional: true })
      runWithResponse(@Headers('idempotency-key') key: string, @Res({ passthrough: true }) response: any) {
        return routes.get(key)!.handle((body) => void response.status(201).send(body));
      }
    }
    const guardia = GuardiaModule.forRoot({
      store: new TypeOrmStore(this.dataSource),
      audit() {},
      ...(timeout === 'store' && { storeTimeoutMs: TIMEOUT_MS }),
    });
    const outbox = OutboxModule.forRootAsync({
      useFactory: () => ({
        dataSource: this.dataSource,
        destinations: { nowhere: { async deliver() {} } },
        relay: false,
      }),
    });
    @Module({ imports: [guardia, outbox], controllers: [ProgramsController] })
    class ProgramsModule {}

    await this.probePool();
    const adapter = this.platform === 'express' ? new ExpressAdapter() : new FastifyAdapter();
    this.app = await NestFactory.create(ProgramsModule, adapter, {
      logger,
      abortOnError: false,
    });
    await this.app.listen(0, '127.0.0.1');
    this.events = this.app.get(EventPublisher);
    this.url = await this.app.getUrl();
    if (timeout === 'driver') this.setDriverTimeout = driverTimeoutOf(this.dataSource);
  }

  async post(key: string, route: Route): Promise<Answer> {
    this.routes.set(key, route);
    const url = route.usesResponse ? `${this.url}/response` : this.url;
    const options = { method: 'POST', agent: this.agent, headers: { 'idempotency-key': key } };
    const response = await new Promise<IncomingMessage | undefined>((resolve) => {
      const sent = request(url, { ...options, timeout: PATIENCE_MS }, resolve);
      sent.on('timeout', () => sent.destroy()).on('error', () => resolve(undefined));
      sent.end();
    });
    this.routes.delete(key);
    if (!response) return { status: 0, replayed: false };
    const { data, errors } = (await json(response)) as any;
    const traceId = response.headers['x-grd-trace-id'] as string;
    const loggedCause = causes.get(traceId);
    causes.delete(traceId);
    return {
      status: response.statusCode!,
      reason: errors?.[0].reason,
      replayed: response.headers['idempotent-replayed'] === 'true',
      hasRetryAfter: 'retry-after' in response.headers,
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

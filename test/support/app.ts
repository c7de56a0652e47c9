import {
  Module,
  type INestApplication,
  type LoggerService,
  type ModuleMetadata,
  type NestApplicationOptions,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { GuardiaModule, type GuardiaOptions } from 'nestjs-guardia';
import supertest from 'supertest';
import { createAdapter, type Adapter } from './adapters.js';

export { ADAPTERS, type Adapter } from './adapters.js';

export interface AppSetup extends ModuleMetadata {
  /** Options for `forRoot`, or `false` when `imports` brings the module itself. */
  guardia?: GuardiaOptions | false;
  nest?: NestApplicationOptions;
  /** What `main.ts` would do before listening. */
  configure?(app: any): unknown;
}

export interface TestApp {
  app: INestApplication;
  url: string;
  http: ReturnType<typeof supertest>;
  /** Every log line, as `level: text`. */
  logs: string[];
  openApi(): any;
  close(): Promise<void>;
}

function recordInto(logs: string[]): LoggerService {
  const text = (part: unknown) => (typeof part === 'string' ? part : JSON.stringify(part));
  const record =
    (level: string) =>
    (...parts: unknown[]) =>
      void logs.push(`${level}: ${parts.map(text).join(' ')}`);
  return { log: record('log'), warn: record('warn'), error: record('error') };
}

/** Starts a real server on loopback. Nest has one logger a process: the app started last records. */
export async function startApp(adapter: Adapter, setup: AppSetup): Promise<TestApp> {
  const { guardia, nest, configure, imports = [], ...metadata } = setup;

  @Module({
    ...metadata,
    imports: guardia === false ? imports : [...imports, GuardiaModule.forRoot(guardia)],
  })
  class TestModule {}

  const logs: string[] = [];
  const options = { logger: recordInto(logs), abortOnError: false, forceCloseConnections: true, ...nest };
  const app = await NestFactory.create(TestModule, createAdapter(adapter), options);
  await configure?.(app);
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  return {
    app,
    url,
    http: supertest(url),
    logs,
    openApi: () => SwaggerModule.createDocument(app, new DocumentBuilder().build()),
    close: () => app.close(),
  };
}

/** Runs `work` with an app of its own. */
export async function withApp<T>(adapter: Adapter, setup: AppSetup, work: (api: TestApp) => PromiseLike<T>) {
  const api = await startApp(adapter, setup);
  try {
    return await work(api);
  } finally {
    await api.close();
  }
}

/** One app for the enclosing `describe`. The result is filled in before its first test. */
export function useApp(adapter: Adapter, setup: AppSetup | (() => AppSetup | Promise<AppSetup>)): TestApp {
  const running = {} as TestApp;
  beforeAll(async () => {
    Object.assign(running, await startApp(adapter, typeof setup === 'function' ? await setup() : setup));
  });
  afterAll(() => running.close?.());
  return running;
}

/** Runs `work` with environment variables changed; `undefined` unsets one. */
export async function withEnv<T>(changes: Record<string, string | undefined>, work: () => Promise<T>) {
  const apply = (values: typeof changes) => {
    for (const [name, value] of Object.entries(values)) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  };
  const before = Object.fromEntries(Object.keys(changes).map((name) => [name, process.env[name]]));
  apply(changes);
  try {
    return await work();
  } finally {
    apply(before);
  }
}

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Get, Logger, Param, Post } from '@nestjs/common';
import { Idempotent, requestContext } from 'nestjs-guardia';
import { LoggerErrorInterceptor, LoggerModule, Logger as PinoLogger } from 'nestjs-pino';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { eventually } from '../support/waiting.js';
import { underOneKey } from './support/payments.js';

const lines: any[] = [];
const stream = { write: (line: string) => void lines.push(JSON.parse(line)) };

@Controller()
class LoggingController {
  private readonly logger = new Logger('Payments');

  @Post('pay/:name')
  @Idempotent()
  async pay(@Param('name') name: string) {
    await sleep(5);
    this.logger.log(`paid ${name}`);
  }

  @Get('reject')
  reject() {
    return Promise.reject({ code: 'QUOTA_EXCEEDED' });
  }

  @Get('fail/:name')
  fail() {
    throw new Error('the disk is full');
  }
}

/** pino-http writes a request's line once the response has left, so the client can be ahead of it. */
const lineThat = (matches: (line: any) => boolean) => eventually(() => lines.find(matches) ?? false);

describe.each(ADAPTERS)('nestjs-pino on %s', (adapter) => {
  const app = useApp(adapter, {
    imports: [LoggerModule.forRoot({ pinoHttp: [{ mixin: () => requestContext() ?? {} }, stream] })],
    controllers: [LoggingController],
    configure: (nest) => {
      nest.useLogger(nest.get(PinoLogger));
      nest.useGlobalInterceptors(new LoggerErrorInterceptor());
    },
  });
  beforeEach(() => void (lines.length = 0));

  it("puts each request's own ids on the app's lines and on the request's line", async () => {
    const pay = async (name: string) => {
      const [send, correlationId] = [underOneKey(app, `/pay/${name}`), randomUUID()];
      const { headers } = await send({ amount: 1 }, { 'X-Grd-Correlation-Id': correlationId });
      const ids = { traceId: headers['x-grd-trace-id'], correlationId, idempotencyKey: send.key };
      const req = { url: `/pay/${name}` };
      expect(await lineThat((line) => line.msg === `paid ${name}`)).toMatchObject({ ...ids, req });
      expect(await lineThat((line) => line.res && line.req.url === req.url)).toMatchObject(ids);
    };
    await Promise.all(['a', 'b', 'c', 'd'].map(pay));
  });

  // To pino, `%d0` in a message is a placeholder.
  it.each(['/fail/a', '/fail/%d0%b0'])('logs the 500 of %s with its cause and stack', async (path) => {
    const response = await app.http.get(path);
    expectError(response, 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
    const line = await lineThat(({ context }) => context === 'Guardia');
    expect(line).toMatchObject({ level: 50, traceId: response.headers['x-grd-trace-id'] });
    expect(line.msg).toContain(`GET ${path} answered 500`);
    expect(JSON.stringify(line)).toMatch(/the disk is full.*LoggingController\.fail/);
    expect((await lineThat(({ res }) => res)).err.message).toBe('the disk is full');
  });

  it('logs a cause that has no stack', async () => {
    await app.http.get('/reject').expect(500);
    expect((await lineThat(({ context }) => context === 'Guardia')).msg).toContain('QUOTA_EXCEEDED');
  });

  it('logs a refusal that comes before its middleware', async () => {
    const { headers } = await underOneKey(app, '/pay/a')('{');
    const line = await lineThat(({ context }) => context === 'Guardia');
    expect(line).toMatchObject({ level: 40, traceId: headers['x-grd-trace-id'] });
  });

  it('logs a replay to the audit log', async () => {
    const send = underOneKey(app, '/pay/a');
    await send();
    await send();
    const line = await lineThat(({ context }) => context === 'GuardiaAudit');
    expect(JSON.parse(line.msg)).toMatchObject({ action: 'idempotency.replayed', idempotencyKey: send.key });
  });
});

import { Controller, Get } from '@nestjs/common';
import { HealthCheck, HealthCheckService, HealthIndicatorService, TerminusModule } from '@nestjs/terminus';
import { NoEnvelope } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError, UUID_V7 } from '../support/expect-error.js';

let isUp: boolean;

@Controller()
class HealthController {
  constructor(
    private readonly health: HealthCheckService,
    private readonly indicators: HealthIndicatorService,
  ) {}

  @Get('health')
  @HealthCheck()
  @NoEnvelope()
  report() {
    const queue = this.indicators.check('queue');
    return this.health.check([() => (isUp ? queue.up() : queue.down({ waiting: 7 }))]);
  }

  @Get('wrapped')
  @HealthCheck()
  wrapped() {
    return this.report();
  }
}

describe.each(ADAPTERS)('@nestjs/terminus on %s', (adapter) => {
  const app = useApp(adapter, { imports: [TerminusModule], controllers: [HealthController] });

  it('gives its own report to a probe, whatever that accepts', async () => {
    isUp = true;
    const response = await app.http.get('/health').set('Accept', 'text/plain').expect(200);
    const up = { queue: { status: 'up' } };
    expect(response.body).toEqual({ status: 'ok', info: up, error: {}, details: up });
    expect(response.headers['content-type']).toMatch(/^application\/json/);
    expect(response.headers['cache-control']).toContain('no-store');
    expect(response.headers['x-grd-trace-id']).toMatch(UUID_V7);
    await app.http.head('/health').expect(200);
  });

  it('gives its own report of a failure, logged with the trace id', async () => {
    isUp = false;
    const response = await app.http.get('/health').expect(503);
    const down = { queue: { status: 'down', waiting: 7 } };
    expect(response.body).toEqual({ status: 'error', info: {}, error: down, details: down });
    expect(app.logs).toContainEqual(expect.stringContaining(response.headers['x-grd-trace-id']!));
  });

  it('keeps the statuses that a probe needs without @NoEnvelope()', async () => {
    isUp = true;
    expect((await app.http.get('/wrapped').expect(200)).body.data.status).toBe('ok');
    isUp = false;
    expectError(await app.http.get('/wrapped'), 'ERR503_SERVICE_UNAVAILABLE', 'SERVICE_UNAVAILABLE');
  });

  it('keeps its own schemas in OpenAPI', () => {
    const { responses } = app.openApi().paths['/health'].get;
    for (const status of [200, 503]) {
      expect(responses[status].content['application/json'].schema.properties).toHaveProperty('details');
    }
  });
});

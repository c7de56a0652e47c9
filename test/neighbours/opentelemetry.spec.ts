import { randomUUID } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { context, trace, type Span } from '@opentelemetry/api';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { ADAPTERS, withApp } from '../support/app.js';
import { ids, PaymentRoutes, withSecret } from './support/payments.js';

@Controller('payments')
class PaymentsController extends PaymentRoutes {}

const provider = new NodeTracerProvider();
const spans = new Map<string, Span & { attributes?: object }>();

function inSpan<T>(url: string, work: () => T): T {
  return trace.getTracer('test').startActiveSpan(url, (span) => (spans.set(url, span), work()));
}

/** What OpenTelemetry's HTTP instrumentation does: the span starts around the server's `request` event. */
function aroundServer(nest: any) {
  const server = nest.getHttpServer();
  const emit = server.emit.bind(server);
  server.emit = (event: string, ...args: any[]) =>
    event === 'request' ? inSpan(args[0].url, () => emit(event, ...args)) : emit(event, ...args);
}

const inMiddleware = (nest: any) =>
  nest.use((request: any, _response: unknown, next: () => void) => inSpan(request.url, next));

const setup = { controllers: [PaymentsController], guardia: withSecret };

describe.each(ADAPTERS)('OpenTelemetry on %s', (adapter) => {
  beforeAll(() => provider.register());
  afterAll(() => [context, trace].forEach((api) => api.disable()));

  it.each([
    ['around the server', aroundServer, ['/payments?page_size=1', '/payments?page_size=0', '/nowhere']],
    ['in middleware', inMiddleware, ['/payments?page_size=2', '/payments?page_size=x', '/elsewhere']],
  ])("gives a span that starts %s its request's ids", (_where, configure, urls) =>
    withApp(adapter, { ...setup, configure }, ({ http }) => {
      const check = async (url: string) => {
        const correlationId = randomUUID();
        const { headers } = await http.get(url).set('X-Grd-Correlation-Id', correlationId);
        expect([url, spans.get(url)?.attributes]).toEqual([
          url,
          { 'guardia.trace_id': headers['x-grd-trace-id'], 'guardia.correlation_id': correlationId },
        ]);
      };
      return Promise.all(urls.map(check));
    }),
  );

  it('serves a request that has no span', () =>
    withApp(adapter, setup, async ({ http }) => expect(ids(await http.get('/payments'))).toEqual([1, 2])));
});

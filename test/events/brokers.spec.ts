import { randomUUID } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { ClientsModule, EventPattern, Payload, Transport } from '@nestjs/microservices';
import { connect } from 'amqplib';
import { EventPublisher, Idempotent, outgoingHeaders, requestContext, type CloudEvent } from 'nestjs-guardia';
import { ADAPTERS, startApp, useApp, type AppSetup } from '../support/app.js';
import { freePort } from '../support/free-port.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { PaymentsController } from './payments.js';

const handled: { event: CloudEvent; context: unknown; webhookKey?: string }[] = [];
const handledOf = (id: string) => handled.filter(({ event }) => event.subject === `payment/${id}`);

@Controller()
class Consumer {
  @EventPattern(['event.guardia.payment.created', 'event.guardia.payment.settled'])
  @Idempotent()
  handle(@Payload() event: CloudEvent) {
    handled.push({
      event,
      context: requestContext(),
      webhookKey: outgoingHeaders('notify')['Idempotency-Key'],
    });
  }
}

function producer(broker: any, options = {}): AppSetup {
  return {
    imports: [ClientsModule.register([{ name: 'BROKER', ...broker }])],
    controllers: [PaymentsController],
    providers: [
      {
        provide: EventPublisher,
        inject: ['BROKER'],
        useFactory: (client) => new EventPublisher(client, options),
      },
    ],
  };
}

function publishesThrough(brokerAt: (url: string) => any, url: string) {
  useApp('express', {
    controllers: [Consumer],
    async configure(app) {
      app.connectMicroservice(brokerAt(url), { inheritAppConfig: true });
      await app.init();
      await app.startAllMicroservices();
    },
  });

  describe.each(ADAPTERS)('from %s', (adapter) => {
    const app = useApp(adapter, producer(brokerAt(url)));
    const pay = (id: string, key: string) =>
      app.http.post(`/payments/${id}`).set('Idempotency-Key', key).expect(201);

    it("delivers a request's events, with its ids", async () => {
      const [id, key] = [randomUUID(), randomUUID()];
      const { headers } = await pay(id, key);
      await eventually(() => handledOf(id).length === 2);
      const [created, settled] = handledOf(id).sort((a, b) => a.event.type.localeCompare(b.event.type));
      const [traceId, correlationId] = [headers['x-grd-trace-id'], headers['x-grd-correlation-id']];
      expect(created!.event).toEqual({
        specversion: '1.0',
        id: expect.any(String),
        source: `https://api.test/payments/${id}`,
        type: 'event.guardia.payment.created',
        subject: `payment/${id}`,
        time: expect.any(String),
        datacontenttype: 'application/json',
        idempotencykey: key,
        traceid: traceId,
        correlationid: correlationId,
        data: { entity_id: id, entity_type: 'PAYMENT', amount: '1152921504606846976' },
      });
      expect(settled!.event).toMatchObject({ type: 'event.guardia.payment.settled', idempotencykey: key });
      expect(settled!.context).toEqual({ traceId, correlationId, idempotencyKey: key });
      expect(settled!.webhookKey).not.toBe(created!.webhookKey);
    });

    it('publishes nothing for a replay', async () => {
      const [id, later, key] = [randomUUID(), randomUUID(), randomUUID()];
      await pay(id, key);
      await pay(id, key).expect('Idempotent-Replayed', 'true');
      await pay(later, key);
      await eventually(() => handledOf(later).length === 2);
      expect(handledOf(id)).toHaveLength(2);
    });
  });

  it('sends the events of the last request before it shuts down', async () => {
    const [app, id] = [await startApp('fastify', producer(brokerAt(url))), randomUUID()];
    await app.http.post(`/payments/${id}`).set('Idempotency-Key', randomUUID()).expect(201);
    await app.close();
    await eventually(() => handledOf(id).length === 2);
  });

  it('answers the request while the broker is away, and reports each event', async () => {
    const away = Object.assign(new URL(url), { hostname: '127.0.0.1', port: await freePort() }).href;
    const onFailure = jest.fn();
    const app = await startApp('express', producer(brokerAt(away), { onFailure, timeoutMs: 1000 }));
    await app.http.post('/payments/1').set('Idempotency-Key', randomUUID()).expect(201);
    await app.close();
    expect(onFailure.mock.calls.map(([event]) => event.type).sort()).toEqual([
      'event.guardia.payment.created',
      'event.guardia.payment.settled',
    ]);
  });
}

describeWith('rabbitmq', 'events on RabbitMQ', (url) => {
  const queue = `guardia-test-${randomUUID()}`;
  afterAll(async () => {
    const connection = await connect(url);
    await (await connection.createChannel()).deleteQueue(queue);
    await connection.close();
  });
  describe('through a ClientProxy', () =>
    publishesThrough((at) => ({ transport: Transport.RMQ, options: { urls: [at], queue } }), url));
});

describeWith('nats', 'events on NATS', (url) => {
  publishesThrough((at) => ({ transport: Transport.NATS, options: { servers: [at] } }), url);
});

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  ClientProxyFactory,
  Ctx,
  EventPattern,
  Payload,
  Transport,
  type ClientProxy,
} from '@nestjs/microservices';
import amqp from 'amqplib';
import {
  GuardiaModule,
  Idempotent,
  MemoryStore,
  requestContext,
  type GuardiaOptions,
  type IdempotentOptions,
} from 'nestjs-guardia';
import { lastValueFrom } from 'rxjs';
import { newUuidV7 } from '#core';
import { startApp } from '../support/app.js';
import { createDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { eventually, Stop } from '../support/waiting.js';
import { connect } from './support/notes.js';

const cloudEvent = (changes: object = {}) => ({
  specversion: '1.0',
  id: newUuidV7(),
  source: '/ledgers/1',
  traceid: newUuidV7(),
  correlationid: randomUUID(),
  idempotencykey: randomUUID(),
  ...changes,
});

type Handle = (event: any, context: any) => unknown;

let closers: (() => unknown)[] = [];
let handled: string[];
let audited: string[];

beforeEach(() => void ([handled, audited] = [[], []]));
afterEach(async () => {
  for (const close of closers.reverse()) await close();
  closers = [];
});

function consumerOf(pattern: string, handle: Handle, options?: IdempotentOptions) {
  @Controller()
  @Idempotent()
  class Consumer {
    @EventPattern(pattern)
    @Idempotent(options)
    on(@Payload() event: any, @Ctx() context: any) {
      handled.push(event.id);
      return handle(event, context);
    }
  }
  return Consumer;
}

/** A microservice with no HTTP server. */
async function listen(transport: object, controllers: any[], guardia: GuardiaOptions = {}) {
  const audit = ({ action }: any) => void audited.push(action);

  @Module({ imports: [GuardiaModule.forRoot({ audit, ...guardia })], controllers })
  class ConsumerModule {}

  const service = await NestFactory.createMicroservice(ConsumerModule, { ...transport, logger: false });
  await service.listen();
  closers.push(() => service.close());
  return service;
}

function publisher(transport: object, pattern: string) {
  const client = ClientProxyFactory.create(transport as any) as ClientProxy;
  closers.push(() => client.close());
  return async (...events: unknown[]) => {
    for (const event of events) await lastValueFrom(client.emit(pattern, event), { defaultValue: undefined });
  };
}

const repeats = (count: number) =>
  eventually(() => expect(audited).toEqual(Array(count).fill('idempotency.replayed')));

describeWith('nats', 'an idempotent event handler on NATS', (url) => {
  const transport = { transport: Transport.NATS, options: { servers: [url] } };
  let subject: string;
  let publish: ReturnType<typeof publisher>;
  beforeEach(() => {
    subject = `guardia.test.${randomUUID()}`;
    publish = publisher(transport, subject);
  });

  it('runs an event that was published twice once, with its ids', async () => {
    const contexts: unknown[] = [];
    await listen(transport, [
      consumerOf(subject, () => sleep(20).then(() => contexts.push(requestContext()))),
    ]);
    const event = cloudEvent();
    await publish(event, event);
    await repeats(1);
    expect(contexts).toEqual([
      { traceId: event.traceid, correlationId: event.correlationid, idempotencyKey: event.idempotencykey },
    ]);
  });

  it('tells events apart by source and id, not by the key of their request', async () => {
    await listen(transport, [consumerOf(subject, () => undefined)]);
    const event = cloudEvent();
    await publish(event, { ...event, id: newUuidV7() }, { ...event, source: '/ledgers/2' }, event);
    await repeats(1);
    expect(handled).toHaveLength(3);
  });

  it('runs it once for each consumer, and once across the instances of one', async () => {
    const store = new MemoryStore();
    for (const consumer of ['billing', 'billing', 'mail']) {
      await listen(transport, [consumerOf(subject, () => undefined, { consumer })], { store });
    }
    await publish(cloudEvent());
    await repeats(1);
    expect(handled).toHaveLength(2);
  });

  it('lets the second copy wait, and run if the first one fails', async () => {
    const failFirst = () => handled.length === 1 && sleep(60).then(() => Promise.reject(new Error('failed')));
    await listen(transport, [consumerOf(subject, failFirst)]);
    const event = cloudEvent();
    await publish(event, event, event);
    await repeats(1);
    expect(handled).toHaveLength(2);
  });

  it('waits out a store that is away for a moment', async () => {
    const store = new MemoryStore();
    jest
      .spyOn(store, 'insert')
      .mockRejectedValueOnce(new Error('away'))
      .mockRejectedValueOnce(new Error('away'));
    await listen(transport, [consumerOf(subject, () => undefined)], { store });
    await publish(cloudEvent());
    await eventually(() => expect(handled).toHaveLength(1));
  });

  it('works in a hybrid app, and trusts no id that is not a UUID', async () => {
    let context: any;
    const app = await startApp('fastify', {
      controllers: [consumerOf(subject, () => (context = requestContext()))],
      configure: (nest) => nest.connectMicroservice(transport),
    });
    closers.push(app.close);
    await app.app.startAllMicroservices();
    const event = cloudEvent({ traceid: 'forged\nline', idempotencykey: 7 });
    await publish(event, event, { no: 'id' });
    await eventually(() => expect(app.logs.join('\n')).toMatch('idempotency.replayed'));
    expect(handled).toEqual([event.id]);
    expect(context).toEqual({
      traceId: expect.stringMatching(/^[\da-f-]{36}$/),
      correlationId: event.correlationid,
    });
  });
});

describeWith('rabbitmq', 'an idempotent event handler on RabbitMQ', (url) => {
  const ack: Handle = (_, context) => context.getChannelRef().ack(context.getMessage());
  let queue: string;
  let admin: amqp.Channel;
  let publish: ReturnType<typeof publisher>;
  const transport = (noAck = false) => ({ transport: Transport.RMQ, options: { urls: [url], queue, noAck } });
  /** A message that was not acknowledged goes back to the queue when its consumer leaves. */
  const leftAfterClosing = async (service: { close(): unknown }) => {
    await sleep(50);
    await service.close();
    await sleep(50);
    return (await admin.checkQueue(queue)).messageCount;
  };

  beforeEach(async () => {
    queue = `guardia-test-${randomUUID()}`;
    const connection = await amqp.connect(url);
    admin = await connection.createChannel();
    closers.push(() => admin.deleteQueue(queue).then(() => connection.close()));
    publish = publisher(transport(true), 'event');
  });

  it('acknowledges a repeat without running again', async () => {
    const service = await listen(transport(), [consumerOf('event', ack)]);
    const event = cloudEvent();
    await publish(event, event);
    await repeats(1);
    expect([handled, await leftAfterClosing(service)]).toEqual([[event.id], 0]);
  });

  it('acknowledges the redelivery of an event whose consumer left before its ack', async () => {
    const store = new MemoryStore();
    const forgetful = await listen(transport(), [consumerOf('event', () => undefined)], { store });
    await publish(cloudEvent());
    await eventually(() => expect(handled).toHaveLength(1));
    expect(await leftAfterClosing(forgetful)).toBe(1);
    const next = await listen(transport(), [consumerOf('event', ack)], { store });
    await repeats(1);
    expect([handled.length, await leftAfterClosing(next)]).toEqual([1, 0]);
  });

  it('runs an event again that its handler sent back', async () => {
    const nackFirst: Handle = (event, context) =>
      handled.length === 1
        ? context.getChannelRef().nack(context.getMessage(), false, true)
        : ack(event, context);
    const service = await listen(transport(), [consumerOf('event', nackFirst)]);
    await publish(cloudEvent());
    await eventually(() => expect(handled).toHaveLength(2));
    expect([audited, await leftAfterClosing(service)]).toEqual([[], 0]);
  });

  it('sends no ack that the broker does not expect, beside a queue that needs them', async () => {
    const manual = { ...transport(), options: { ...transport().options, queue: `${queue}-manual` } };
    closers.push(() => admin.deleteQueue(manual.options.queue));
    const app = await startApp('express', {
      controllers: [consumerOf('event', () => undefined)],
      guardia: { audit: ({ action }) => void audited.push(action) },
      configure: (nest) => [manual, transport(true)].map((each) => nest.connectMicroservice(each)),
    });
    closers.push(app.close);
    await app.app.startAllMicroservices();
    const event = cloudEvent();
    await publish(event, event);
    await repeats(1);
    await sleep(50);
    expect((await admin.checkQueue(queue)).consumerCount).toBe(1);
    expect(app.logs.filter((line) => /^error|cannot tell/.test(line))).toEqual([]);
  });

  it('refuses a message that is no CloudEvent, for good', async () => {
    const service = await listen(transport(), [consumerOf('event', ack)]);
    const event = cloudEvent();
    await publish({ amount: 1 }, event);
    await eventually(() => expect(handled).toEqual([event.id]));
    expect(await leftAfterClosing(service)).toBe(0);
  });

  describeWith('postgres', 'with the shared transaction', (databaseUrl) => {
    it("holds the handler's ack back until the commit, and has the event sent again if that fails", async () => {
      const database = await createDatabase('postgres', databaseUrl);
      const db = await connect(database);
      closers.unshift(() => db.dataSource.destroy().then(database.drop));
      const write: Handle = (event, context) =>
        db.notes.save({ text: event.id }).then(() => ack(event, context));
      const service = await listen(transport(), [consumerOf('event', write, { transactional: true })], db);
      const stop = new Stop();
      const beforeTransactionCommit = () =>
        stop.wait().then(() => Promise.reject(new Error('read ECONNRESET')));
      db.dataSource.subscribers.push({ beforeTransactionCommit });
      const event = cloudEvent();
      await publish(event);
      await stop.reached;
      db.dataSource.subscribers.pop();
      stop.open();
      await eventually(async () => expect(await db.count(event.id)).toBe(1));
      await publish(event);
      await repeats(1);
      expect([handled.length, await db.count(event.id), await leftAfterClosing(service)]).toEqual([2, 1, 0]);
    });
  });
});

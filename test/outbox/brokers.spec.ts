import { randomBytes } from 'node:crypto';
import { jetstream, jetstreamManager, type JetStreamManager } from '@nats-io/jetstream';
import { connect as connectToNats, type NatsConnection } from '@nats-io/transport-node';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { EventPattern, Payload, Transport } from '@nestjs/microservices';
import amqp from 'amqplib';
import {
  JetStreamDestination,
  RabbitMqDestination,
  type CloudEvent,
  type EventDestination,
} from 'nestjs-guardia';
import { runInTransaction } from 'nestjs-guardia/typeorm';
import { createDatabase } from '../support/databases.js';
import { startRelay, type Relay } from '../support/relay.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { happened, QUICK, useOutboxes } from './support/outboxes.js';

/** Each test has an entity type of its own, which also names its queue, exchange or stream. */
function useBroker(url: string) {
  const world = useOutboxes(() => createDatabase('sqlite'));
  const closers: (() => unknown)[] = [];
  const broker = {
    name: '',
    network: undefined as unknown as Relay,
    world,
    async start(destination: EventDestination, relay = {}) {
      const started = await world.start({ broker: destination }, { ...QUICK, timeoutMs: 700, ...relay });
      const publish = (number: number) =>
        runInTransaction(world.db.dataSource, async () =>
          started.events.publish(happened('a', number, broker.name)),
        );
      const cause = () => eventually(async () => (await started.outbox.deadLetters.list())[0]!.cause);
      return { ...started, publish, cause };
    },
    async consume(transport: object) {
      const received: CloudEvent[] = [];
      @Controller()
      class Consumer {
        @EventPattern(`event.guardia.${broker.name}.changed`)
        on(@Payload() event: CloudEvent) {
          received.push(event);
        }
      }
      @Module({ controllers: [Consumer] })
      class ConsumerModule {}
      const service = await NestFactory.createMicroservice(ConsumerModule, { ...transport, logger: false });
      closers.push(() => service.close());
      await service.listen();
      return received;
    },
  };
  beforeEach(async () => {
    broker.name = `test${randomBytes(6).toString('hex')}`;
    broker.network = await startRelay(url);
  });
  afterEach(async () => {
    for (const close of closers.splice(0)) await close();
    await broker.network.close();
  });
  return broker;
}

describeWith('rabbitmq', 'RabbitMqDestination', (url) => {
  const broker = useBroker(url);
  let connection: amqp.ChannelModel;
  let admin: amqp.Channel;
  const connect = () => amqp.connect(broker.network.url);
  const toQueue = () => new RabbitMqDestination({ connect, queue: broker.name });
  const toExchange = () => new RabbitMqDestination({ connect, exchange: broker.name });

  beforeAll(async () => void (admin = await (connection = await amqp.connect(url)).createChannel()));
  afterEach(() => Promise.all([admin.deleteQueue(broker.name), admin.deleteExchange(broker.name)]));
  afterAll(() => connection.close());

  it.each([
    ['a queue', toQueue, {}],
    ['an exchange', toExchange, { wildcards: true }],
  ])("reaches Nest's @EventPattern() through %s", async (_, destination, options) => {
    const transport = { transport: Transport.RMQ, options: { urls: [url], queue: broker.name, ...options } };
    const received = await broker.consume(transport);
    const { publish } = await broker.start(destination());
    const events = [await publish(0), await publish(1)];
    await eventually(() => expect(received).toEqual(events));
  });

  it('does not count a message that reached no queue, and sends it persistently once there is one', async () => {
    const { publish, cause, outbox, drained } = await broker.start(toQueue(), { maxAttempts: 1 });
    const event = await publish(0);
    expect(await cause()).toBe(`RabbitMQ has no queue "${broker.name}".`);
    await admin.assertQueue(broker.name);
    await outbox.deadLetters.resendAll();
    await drained();
    expect(await admin.get(broker.name, { noAck: true })).toMatchObject({
      properties: { deliveryMode: 2, messageId: event.id },
    });
  });

  it('does not count a message that a full queue refuses', async () => {
    await admin.assertQueue(broker.name, { maxLength: 0, arguments: { 'x-overflow': 'reject-publish' } });
    const { publish, cause } = await broker.start(toQueue(), { maxAttempts: 1 });
    await publish(0);
    expect(await cause()).toMatch('nack');
  });

  it('names a missing exchange, and gets a new channel after the broker has closed the old one', async () => {
    const { publish, cause, outbox, drained } = await broker.start(toExchange(), { maxAttempts: 1 });
    await publish(0);
    expect(await cause()).toMatch(`no exchange '${broker.name}'`);
    await admin.assertExchange(broker.name, 'topic');
    await admin.bindQueue((await admin.assertQueue(broker.name)).queue, broker.name, '#');
    await outbox.deadLetters.resendAll();
    await drained();
  });

  it.each(['cut', 'silence'] as const)('connects again after a %s, and loses nothing', async (fault) => {
    const received = await broker.consume({
      transport: Transport.RMQ,
      options: { urls: [url], queue: broker.name },
    });
    const { publish, drained } = await broker.start(toQueue());
    const first = await publish(0);
    await drained();
    broker.network[fault]();
    const events = [first, await publish(1), await publish(2)];
    await eventually(() => expect(received).toEqual(events));
  });

  it('waits for a broker that is unavailable at first, and logs no password', async () => {
    await admin.assertQueue(broker.name);
    const failing = jest
      .fn(connect)
      .mockRejectedValueOnce(new Error('Cannot reach amqp://app:hidden@broker'));
    const { publish, drained } = await broker.start(
      new RabbitMqDestination({ connect: failing, queue: broker.name }),
    );
    await publish(0);
    await drained();
    expect(broker.world.logs).toEqual([expect.stringContaining('Cannot reach amqp://***@broker')]);
  });

  it('refuses options that name no place, or two', () => {
    for (const options of [{ connect }, { connect, queue: 'a', exchange: 'b' }, { url, queue: 'a' }]) {
      expect(() => new RabbitMqDestination(options as any)).toThrow('either `queue` or `exchange`');
    }
  });
});

describeWith('nats', 'JetStreamDestination', (url) => {
  const broker = useBroker(url);
  let connection: NatsConnection;
  let streams: JetStreamManager['streams'];
  const destination = () =>
    new JetStreamDestination({ connect: () => connectToNats({ servers: broker.network.url }), jetstream });
  const addStream = () => streams.add({ name: broker.name, subjects: [`event.guardia.${broker.name}.>`] });
  const stored = async () => (await streams.info(broker.name)).state.messages;

  beforeAll(async () => {
    ({ streams } = await jetstreamManager((connection = await connectToNats({ servers: url }))));
  });
  afterEach(() => streams.delete(broker.name).catch(() => undefined));
  afterAll(() => connection.close());

  it("stores the event in a stream, and reaches Nest's @EventPattern()", async () => {
    await addStream();
    const received = await broker.consume({ transport: Transport.NATS, options: { servers: [url] } });
    const { publish, drained } = await broker.start(destination());
    const events = [await publish(0), await publish(1)];
    await drained();
    await eventually(() => expect(received).toEqual(events));
    expect(await stored()).toBe(2);
  });

  it('stores an event once though it is sent twice', async () => {
    await addStream();
    const [real, attempts] = [
      destination(),
      jest.fn().mockRejectedValueOnce(new Error('The answer was lost.')),
    ];
    const { publish, drained } = await broker.start({
      deliver: (event, attempt) => real.deliver(event, attempt).then(attempts),
      close: () => real.close(),
    });
    await publish(0);
    await drained();
    expect([attempts.mock.calls.length, await stored()]).toEqual([2, 1]);
  });

  it.each([false, true])(
    'does not count a message that no stream takes (subscriber: %s)',
    async (subscribed) => {
      if (subscribed) await broker.consume({ transport: Transport.NATS, options: { servers: [url] } });
      const { publish, cause } = await broker.start(destination(), { maxAttempts: 1 });
      await publish(0);
      expect(await cause()).toMatch(
        subscribed ? 'did not answer' : 'No JetStream stream confirmed the subject',
      );
    },
  );

  it.each(['cut', 'silence'] as const)('connects again after a %s, and loses nothing', async (fault) => {
    await addStream();
    const { publish, drained } = await broker.start(destination());
    await publish(0);
    await drained();
    broker.network[fault]();
    await publish(1);
    await drained();
    expect(await stored()).toBe(2);
  });
});

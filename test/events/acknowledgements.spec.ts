import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Module, UseGuards, UseInterceptors, type NestInterceptor } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Ctx, EventPattern, Payload, Transport, type RmqContext } from '@nestjs/microservices';
import amqp from 'amqplib';
import { GuardiaModule, Idempotent } from 'nestjs-guardia';
import { finalize } from 'rxjs';
import { connect, type Instance } from '../idempotency/support/notes.js';
import { createDatabase, type ScratchDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';

type Answer = (channel: any, message: any, event: any) => unknown;

const ack: Answer = (channel, message) => channel.ack(message);
const BULK_ACKS: [string, Answer][] = [
  ['allUpTo', (channel, message) => channel.ack(message, true)],
  ['ackAll', (channel) => channel.ackAll()],
];

/** Takes the channel before `@Idempotent()` has seen the message, as a logging or tracing interceptor does. */
function acknowledging(when: 'before' | 'after'): NestInterceptor {
  return {
    intercept(context, next) {
      const rabbit = context.switchToRpc().getContext<RmqContext>();
      const [channel, message] = [rabbit.getChannelRef(), rabbit.getMessage()];
      if (when === 'after') return next.handle().pipe(finalize(() => channel.ack(message)));
      channel.ack(message);
      return next.handle();
    },
  };
}

describeWith('rabbitmq', 'acknowledgements on RabbitMQ', (url) => {
  describeWith('postgres', 'under the shared transaction', (databaseUrl) => {
    let database: ScratchDatabase;
    let db: Instance;
    let connection: amqp.ChannelModel;
    let admin: amqp.Channel;
    let queue: string;
    let service: { close(): Promise<unknown> };
    let runs: { id: string; atMs: number }[];
    let repeats: number;

    beforeAll(async () => {
      database = await createDatabase('postgres', databaseUrl);
      [db, connection] = [await connect(database), await amqp.connect(url)];
      admin = await connection.createChannel();
    });
    beforeEach(() => void ([queue, runs, repeats] = [`guardia-test-${randomUUID()}`, [], 0]));
    afterEach(() => service.close().then(() => admin.deleteQueue(queue)));
    afterAll(() => Promise.all([connection.close(), db.dataSource.destroy().then(database.drop)]));

    const runsOf = ({ id }: { id: string }) => runs.filter((run) => run.id === id);
    const event = (settings: object = {}) => ({ id: randomUUID(), source: '/ledgers/1', ...settings });
    const send = (data: object, pattern = 'event') =>
      admin.sendToQueue(queue, Buffer.from(JSON.stringify({ pattern, data })));

    async function listen(answer: Answer, { interceptors = [] as NestInterceptor[], options = {} } = {}) {
      @Controller()
      @UseGuards({ canActivate: (context) => sleep(context.switchToRpc().getData().guardMs ?? 0, true) })
      @UseInterceptors(...interceptors)
      class Consumer {
        @EventPattern('event')
        @Idempotent({ transactional: true })
        async on(@Payload() event: any, @Ctx() context: any) {
          runs.push({ id: event.id, atMs: performance.now() });
          await db.notes.save({ text: event.id });
          await sleep(event.workMs ?? 0);
          // PostgreSQL commits nothing after a failed statement, even if its error was caught.
          if (runsOf(event).length <= event.failedCommits) {
            await db.dataSource.query('SELECT 1 / 0').catch(() => undefined);
          }
          answer(context.getChannelRef(), context.getMessage(), event);
        }

        @EventPattern('plain')
        plain(@Payload() event: any, @Ctx() context: any) {
          answer(context.getChannelRef(), context.getMessage(), event);
        }
      }
      const guardia = GuardiaModule.forRoot({ store: db.store, audit: () => void repeats++ });
      @Module({ imports: [guardia], controllers: [Consumer] })
      class ConsumerModule {}

      const microservice = await NestFactory.createMicroservice(ConsumerModule, {
        transport: Transport.RMQ,
        options: { urls: [url], queue, noAck: false, ...options },
        logger: false,
      });
      service = microservice;
      await microservice.listen();
    }

    /** The broker closes a channel that answers twice, and takes back what a leaving consumer has not answered. */
    async function expectEachAnsweredOnce(...events: { id: string }[]) {
      for (const { id } of events) await eventually(async () => expect(await db.count(id)).toBe(1));
      await sleep(100);
      const { consumerCount } = await admin.checkQueue(queue);
      await service.close();
      await sleep(50);
      const { messageCount } = await admin.checkQueue(queue);
      expect({ consumerCount, messageCount }).toEqual({ consumerCount: 1, messageCount: 0 });
    }

    it.each([{}, { nackOnInternalError: true }])(
      'waits longer each time before a message whose commit failed comes back, with %j',
      async (options) => {
        await listen(ack, { options });
        const failing = event({ failedCommits: 3 });
        send(failing);
        await expectEachAnsweredOnce(failing);
        const times = runsOf(failing).map(({ atMs }) => atMs);
        expect(times).toHaveLength(4);
        for (const [index, leastMs] of [100, 200, 400].entries()) {
          expect(times[index + 1]! - times[index]!).toBeGreaterThanOrEqual(leastMs);
        }
      },
    );

    describe.each(BULK_ACKS)('with %s', (_, bulkAck) => {
      it('keeps the channel open when a later message finishes first', async () => {
        await listen(bulkAck);
        const [slow, quick] = [event({ workMs: 150 }), event()];
        [slow, quick, quick, slow].forEach((each) => send(each));
        await eventually(() => expect(repeats).toBe(2));
        await expectEachAnsweredOnce(slow, quick);
      });

      it.each([
        ['its handler', { workMs: 150 }, 'event'],
        ['a guard', { guardMs: 150 }, 'event'],
        ['its handler, beside a plain handler', { workMs: 150 }, 'plain'],
      ])('does not give up a message that is still in %s', async (_, delay, pattern) => {
        await listen(bulkAck);
        const failing = event({ ...delay, failedCommits: 1 });
        send(failing);
        send(event(), pattern);
        await expectEachAnsweredOnce(failing);
      });

      it('covers the messages that were left for it, running or not', async () => {
        await listen((channel, message, event) => event.isLast && bulkAck(channel, message, event));
        const events = [event(), event({ workMs: 200 }), event({ workMs: 80, isLast: true })];
        send(event(), 'plain');
        events.forEach((each) => send(each));
        await expectEachAnsweredOnce(...events);
      });
    });

    it('rolls back only the handler that calls nackAll', async () => {
      await listen((channel, message, event) =>
        event.refuses && runsOf(event).length === 1 ? channel.nackAll() : channel.ack(message),
      );
      const [slow, refusing] = [event({ workMs: 150 }), event({ refuses: true })];
      [slow, refusing].forEach((each) => send(each));
      await expectEachAnsweredOnce(slow, refusing);
      expect([runsOf(slow).length, runsOf(refusing).length]).toEqual([1, 2]);
    });

    it.each(['before', 'after'] as const)(
      "answers once when the app's interceptor acknowledges %s the handler",
      async (when) => {
        await listen(() => undefined, { interceptors: [acknowledging(when)] });
        const twice = event();
        [twice, twice].forEach((each) => send(each));
        await eventually(() => expect(repeats).toBe(1));
        await expectEachAnsweredOnce(twice);
      },
    );

    it("requeues a failed commit, though the app's interceptor acknowledges whatever happens", async () => {
      await listen(ack, { interceptors: [acknowledging('after')] });
      const failing = event({ failedCommits: 1 });
      send(failing);
      await expectEachAnsweredOnce(failing);
    });

    it('holds back the ack of a copy of the message', async () => {
      await listen((channel, message) => channel.ack({ ...message }));
      const failing = event({ failedCommits: 1 });
      send(failing);
      await expectEachAnsweredOnce(failing);
    });
  });
});

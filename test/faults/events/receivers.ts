import { createHash } from 'node:crypto';
import { Controller, Module, UseGuards, type CanActivate } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Ctx, EventPattern, Payload, Transport } from '@nestjs/microservices';
import { GuardiaModule, Idempotent } from 'nestjs-guardia';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { Webhook } from 'standardwebhooks';
import { DataSource } from 'typeorm';
import { newSecret, startReceiver } from '../../outbox/support/webhook-receiver.js';
import type { Random } from '../random.js';
import type { Arrival } from './check.js';

const FAILING_SHARE = 0.006;

function arrivalOf(event: any): Arrival {
  const digest = createHash('sha256').update(JSON.stringify(event)).digest('base64');
  return { id: event.id, type: event.type, entityId: event.data.entity_id, digest };
}

/** Checks each signature. Now and then it refuses a call, or takes the event and hangs up without an answer. */
export async function startFlakyWebhook(random: Random) {
  const secret = newSecret();
  const webhook = { arrivals: [] as Arrival[], failures: 0 };
  let calls = 0;
  const receiver = await startReceiver((response, { body, headers }) => {
    receiver.calls.length = 0;
    const arrival = arrivalOf(new Webhook(secret).verify(body, headers));
    const luck = random('webhook', calls++) / FAILING_SHARE;
    if (luck < 1) webhook.failures++;
    if (luck < 0.5) return response.writeHead(503).end();
    webhook.arrivals.push(arrival);
    return luck < 1 ? response.destroy() : response.end();
  });
  return Object.assign(webhook, { secret, url: receiver.url, close: receiver.close });
}

/** Adds each entry to its ledger's sum. It has the sample's application name, so its connections are cut with those. */
export async function startConsumer(databaseUrl: string, brokerUrl: string, queue: string) {
  const dataSource = await new DataSource({
    type: 'postgres',
    url: databaseUrl,
    applicationName: 'ledger',
  }).initialize();
  await dataSource.query('CREATE TABLE sums (ledger_id uuid PRIMARY KEY, total bigint NOT NULL)');
  const arrivals: Arrival[] = [];
  const noteArrival: CanActivate = {
    canActivate: (context) => arrivals.push(arrivalOf(context.switchToRpc().getData())) > 0,
  };

  @Controller()
  class SumsController {
    @EventPattern(['event.guardia.ledger.created', 'event.guardia.entry.created'])
    @UseGuards(noteArrival)
    @Idempotent({ consumer: 'sums', transactional: true })
    async add(@Payload() { data }: any, @Ctx() context: any) {
      const [channel, message] = [context.getChannelRef(), context.getMessage()];
      try {
        if (data.amount && data.status !== 'FAILED') {
          await dataSource.query(
            'INSERT INTO sums VALUES ($1, $2) ON CONFLICT (ledger_id) DO UPDATE SET total = sums.total + $2',
            [data.ledger_id, data.amount],
          );
        }
        channel.ack(message);
      } catch {
        channel.nack(message);
      }
    }
  }
  const guardia = GuardiaModule.forRoot({ store: new TypeOrmStore(dataSource), audit() {} });
  @Module({ imports: [guardia], controllers: [SumsController] })
  class SumsModule {}

  const service = await NestFactory.createMicroservice(SumsModule, {
    transport: Transport.RMQ,
    options: { urls: [brokerUrl], queue, noAck: false, prefetchCount: 32 },
    logger: false,
  });
  await service.listen();
  return { arrivals, close: () => service.close().finally(() => dataSource.destroy()) };
}

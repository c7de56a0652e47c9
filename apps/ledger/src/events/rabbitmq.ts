import { connect, type ChannelModel } from 'amqplib';
import { RabbitMqDestination } from 'nestjs-guardia';
import type { Broker } from '../settings/settings.js';

/** Declares the queue as Nest's consumer would, so that events can wait there before the first consumer starts. */
async function declareQueue(connection: ChannelModel, queue: string): Promise<void> {
  const channel = await connection.createChannel();
  channel.on('error', () => undefined);
  await channel.assertQueue(queue, { durable: true }).then(
    () => channel.close(),
    (error: { code?: number }) => {
      // 406: the queue exists, and whoever declared it chose other settings.
      if (error.code !== 406) throw error;
    },
  );
}

export function rabbitMqAt({ url, queue }: Broker): RabbitMqDestination {
  return new RabbitMqDestination({
    queue,
    async connect() {
      const connection = await connect(url, { noDelay: true, timeout: 5000 });
      connection.on('error', () => undefined);
      await declareQueue(connection, queue).catch((error: unknown) => {
        connection.close().catch(() => undefined);
        throw error;
      });
      return connection;
    },
  });
}

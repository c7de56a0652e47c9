import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { connect, type ConnectionOptions, type NatsConnection } from '@nats-io/transport-node';
import { JetStreamDestination } from 'nestjs-guardia';
import type { Broker } from '../settings/settings.js';

const SUBJECTS = ['event.guardia.ledger.*', 'event.guardia.entry.*'];

/** The NATS client ignores credentials in a URL. */
function connectionOptions(url: string): ConnectionOptions {
  const { host, username, password } = new URL(url);
  const [user, pass] = [decodeURIComponent(username), decodeURIComponent(password)];
  return { servers: host, ...(pass ? { user, pass } : user && { token: user }) };
}

/** Adds a stream, unless one already takes the sample's subjects. */
async function declareStream(connection: NatsConnection, name: string): Promise<void> {
  const { streams } = await jetstreamManager(connection);
  const existing = await streams.names(SUBJECTS[0]).next();
  if (existing.length === 0) await streams.add({ name, subjects: SUBJECTS });
}

export function jetStreamAt({ url, queue }: Broker): JetStreamDestination<NatsConnection> {
  return new JetStreamDestination({
    jetstream,
    async connect() {
      const connection = await connect(connectionOptions(url));
      await declareStream(connection, queue).catch(async (error: unknown) => {
        await connection.close();
        throw error;
      });
      return connection;
    },
  });
}

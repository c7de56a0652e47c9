import { Redis } from 'ioredis';
import { createClient } from 'redis';

const ignore = () => undefined;

/** Each client as an app makes it, offline queue and all. */
export const CLIENTS = {
  async ioredis(url: string, keyPrefix?: string) {
    const client = new Redis(url, { keyPrefix }).on('error', ignore);
    await client.ping();
    return {
      client,
      command: (name: string, ...args: string[]): Promise<any> => client.call(name, ...args),
      isReady: () => client.status === 'ready',
      close: () => client.disconnect(),
    };
  },
  async redis(url: string, keyPrefix?: string) {
    const client = await createClient({ url, keyPrefix }).on('error', ignore).connect();
    return {
      client,
      command: (...args: string[]): Promise<any> => client.sendCommand(args),
      isReady: () => client.isReady,
      close: () => client.destroy(),
    };
  },
};

export const CLIENT_NAMES = ['ioredis', 'redis'] as const;
export type Connected = Awaited<ReturnType<(typeof CLIENTS)[keyof typeof CLIENTS]>>;

import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const DEFAULT_PORTS: Record<string, number> = {
  'postgres:': 5432,
  'postgresql:': 5432,
  'mysql:': 3306,
  'redis:': 6379,
  'amqp:': 5672,
  'nats:': 4222,
};

type Step = () => unknown;

/** One connection through a relay. */
export class Link {
  /** Resolves when the server's side has closed. */
  readonly closed: Promise<unknown>;
  private held: Step[] | undefined = undefined;
  private lastDelayed: Promise<unknown> | undefined = undefined;
  private isSilent = false;

  constructor(
    readonly client: Socket,
    private readonly server: Socket,
  ) {
    this.closed = new Promise((resolve) => server.once('close', resolve));
    for (const socket of [client, server]) socket.setNoDelay().on('error', () => undefined);
    client.on('close', () => this.pass(() => server.end()));
    server.on('close', () => this.passAfter(0, () => client.end()));
  }

  send(message: Buffer): void {
    this.pass(() => this.write(this.server, message));
  }

  answer(bytes: Buffer, delayMs: number): void {
    this.passAfter(delayMs, () => this.write(this.client, bytes));
  }

  pause(): void {
    this.held ??= [];
  }

  /** As on a slow network, what was sent in the pause still arrives, even if its sender has given up. */
  resume(): void {
    const steps = this.held ?? [];
    this.held = undefined;
    for (const step of steps) step();
  }

  silence(): void {
    this.isSilent = true;
  }

  /** Loses what a pause holds. The server still reads what it was sent, and then the end of the connection. */
  dropClient(): void {
    this.held = undefined;
    this.client.destroy();
    this.server.end();
  }

  cut(): void {
    this.client.destroy();
    this.server.destroy();
  }

  private write(to: Socket, bytes: Buffer): void {
    if (to.writable && !this.isSilent) to.write(bytes);
  }

  private pass(step: Step): void {
    if (this.held) this.held.push(step);
    else step();
  }

  /** A step never overtakes one with a longer delay. */
  private passAfter(delayMs: number, step: Step): void {
    if (delayMs === 0 && !this.lastDelayed) return this.pass(step);
    const delayed = Promise.all([this.lastDelayed, delayMs > 0 && sleep(delayMs)]).then(() => {
      if (this.lastDelayed === delayed) this.lastDelayed = undefined;
      this.pass(step);
    });
    this.lastDelayed = delayed;
  }
}

/** Stands between a client and a shared server, so that a test can have a bad network all to itself. */
export async function startRelay(serverUrl: string) {
  const { hostname, port, protocol } = new URL(serverUrl);
  const links = new Set<Link>();
  let [isUp, isPaused, answerDelayMs] = [true, false, 0];
  let changeAnswer = (bytes: Buffer) => bytes;
  let handleMessage = (message: Buffer, link: Link) => link.send(message);

  const listener = createServer((client) => {
    if (!isUp) return void client.destroy();
    const server = connect(Number(port || DEFAULT_PORTS[protocol]), hostname);
    const link = new Link(client, server);
    if (isPaused) link.pause();
    links.add(link);
    const clientClosed = new Promise((resolve) => client.once('close', resolve));
    void Promise.all([link.closed, clientClosed]).then(() => links.delete(link));
    client.on('data', (message: Buffer) => handleMessage(message, link));
    server.on('data', (bytes: Buffer) => link.answer(changeAnswer(bytes), answerDelayMs));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${(listener.address() as AddressInfo).port}`;
  const cut = () => links.forEach((link) => link.cut());

  return {
    /** The server's URL through the relay. */
    url: Object.assign(new URL(serverUrl), { host }).href,
    /** Holds what every connection sends, new ones included, until `resume`. */
    pause(): void {
      isPaused = true;
      links.forEach((link) => link.pause());
    },
    resume(): void {
      isPaused = false;
      links.forEach((link) => link.resume());
    },
    /** Drops all that the present connections send, for good. */
    silence: () => links.forEach((link) => link.silence()),
    /** Breaks the present connections. */
    cut,
    /** While it is down, it has no connections and takes none. */
    setUp(up: boolean): void {
      isUp = up;
      if (!up) cut();
    },
    /** A slow link: each round trip takes this much longer. */
    delayAnswers: (delayMs: number) => void (answerDelayMs = delayMs),
    changeAnswers: (change: typeof changeAnswer) => void (changeAnswer = change),
    /** The server gets only what `handle` gives to `link.send`. */
    interceptMessages: (handle: typeof handleMessage) => void (handleMessage = handle),
    async close(): Promise<void> {
      cut();
      await new Promise((resolve) => listener.close(resolve));
    },
  };
}

export type Relay = Awaited<ReturnType<typeof startRelay>>;

import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Fault } from './program.js';

/** One connection through the relay. */
class Link {
  readonly closed: Promise<unknown>;
  private held: (() => void)[] | undefined = undefined;

  constructor(
    readonly client: Socket,
    readonly server: Socket,
  ) {
    this.closed = new Promise((resolve) => server.once('close', resolve));
    for (const [from, to] of [
      [client, server],
      [server, client],
    ] as const) {
      from.setNoDelay().on('error', () => undefined);
      from.on('close', () => this.pass(() => to.end()));
    }
    server.on('data', (bytes) => this.send(client, bytes));
  }

  send(to: Socket, bytes: Buffer): void {
    this.pass(() => to.writable && to.write(bytes));
  }

  /** As on a slow network, what was sent in a pause still arrives, even if its sender has given up. */
  async suffer({ cut, pauseMs, delivered }: Fault, message: Buffer): Promise<void> {
    if (delivered) this.server.write(message);
    this.held = [];
    if (!delivered) this.send(this.server, message);
    if (pauseMs > 0) await sleep(pauseMs);
    const { held } = this;
    this.held = undefined;
    if (cut) this.client.destroy();
    else for (const step of held) step();
    if (!this.client.destroyed) return;
    this.server.end();
    await this.closed;
  }

  private pass(step: () => void): void {
    if (this.held) this.held.push(step);
    else step();
  }
}

/** A TCP relay on loopback in front of a database. It pauses or cuts one connection at a chosen message. */
export class Relay {
  /** Present once the fault has struck. It resolves when the fault is over. */
  strike: Promise<void> | undefined = undefined;
  private fault: Fault | undefined = undefined;
  private messages = 0;
  private readonly links = new Set<Link>();
  private readonly listener = createServer((client) => this.accept(client));

  constructor(private readonly target: URL) {}

  /** Gives the database's URL through the relay. */
  async listen(): Promise<string> {
    await once(this.listener.listen(0, '127.0.0.1'), 'listening');
    const { port } = this.listener.address() as AddressInfo;
    return Object.assign(new URL(this.target), { host: `127.0.0.1:${port}` }).href;
  }

  arm(fault: Fault | undefined): void {
    [this.fault, this.messages, this.strike] = [fault, 0, undefined];
  }

  disarm(): void {
    this.fault = undefined;
  }

  close(): void {
    this.listener.close();
    for (const { client, server } of this.links) [client, server].forEach((socket) => socket.destroy());
  }

  private accept(client: Socket): void {
    const { hostname, port, protocol } = this.target;
    const link = new Link(client, connect(Number(port) || (protocol === 'mysql:' ? 3306 : 5432), hostname));
    this.links.add(link);
    void link.closed.then(() => this.links.delete(link));
    client.on('data', (message: Buffer) => {
      const { fault } = this;
      const isDue =
        typeof fault?.at === 'string' ? message.includes(fault.at) : fault?.at === this.messages++;
      if (!fault || !isDue) return link.send(link.server, message);
      this.disarm();
      this.strike = link.suffer(fault, message);
    });
  }
}

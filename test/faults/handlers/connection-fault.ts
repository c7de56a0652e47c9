import { setTimeout as sleep } from 'node:timers/promises';
import type { Link } from '../../support/relay.js';
import type { Fault } from './program.js';

async function suffer(link: Link, { cut, pauseMs, delivered }: Fault, message: Buffer): Promise<void> {
  if (delivered) link.send(message);
  link.pause();
  if (!delivered) link.send(message);
  if (pauseMs > 0) await sleep(pauseMs);
  if (cut) link.dropClient();
  else link.resume();
  if (link.client.destroyed) await link.closed;
}

/** Pauses or cuts one connection of a relay at a chosen message. */
export class ConnectionFault {
  /** Present once the fault has struck. It resolves when the fault is over. */
  strike: Promise<void> | undefined = undefined;
  private fault: Fault | undefined = undefined;
  private messages = 0;

  arm(fault: Fault | undefined): void {
    [this.fault, this.messages, this.strike] = [fault, 0, undefined];
  }

  disarm(): void {
    this.fault = undefined;
  }

  intercept(message: Buffer, link: Link): void {
    const { fault } = this;
    const isDue = typeof fault?.at === 'string' ? message.includes(fault.at) : fault?.at === this.messages++;
    if (!fault || !isDue) return link.send(message);
    this.disarm();
    this.strike = suffer(link, fault, message);
  }
}

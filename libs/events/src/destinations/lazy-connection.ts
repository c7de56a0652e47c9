import { setTimeout as sleep } from 'node:timers/promises';

// A broker that has stopped answering never confirms a close.
const CLOSE_PATIENCE_MS = 1000;

export interface BrokerLink {
  readonly isClosed: boolean;
  close(): Promise<unknown>;
}

/** A connection that is opened by the first delivery, so that the app starts while its broker is unavailable. */
export class LazyConnection<Link extends BrokerLink> {
  private opening: Promise<Link> | undefined = undefined;
  private link: Link | undefined = undefined;
  private successes = 0;

  constructor(private readonly open: () => Promise<Link>) {}

  /** The connection, which is opened anew if it has closed or could not be opened. */
  private current(): Promise<Link> {
    if (this.link?.isClosed) void this.close();
    if (this.opening) return this.opening;
    const opening = (this.opening = this.open());
    opening.then(
      (link) => void (this.opening === opening && (this.link = link)),
      () => void (this.opening === opening && (this.opening = undefined)),
    );
    return opening;
  }

  /**
   * Runs `send` on the connection. If the attempt times out and nothing else has got through since it began, the
   * connection is given up: a network that drops packets in silence would otherwise keep it for many minutes.
   */
  async use(signal: AbortSignal, send: (link: Link) => Promise<unknown>): Promise<void> {
    const [opening, successesBefore] = [this.current(), this.successes];
    const giveUp = (): void => {
      if (this.opening === opening && this.successes === successesBefore) void this.close();
    };
    signal.addEventListener('abort', giveUp);
    try {
      const link = await opening;
      signal.throwIfAborted();
      await send(link);
      this.successes++;
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  async close(): Promise<void> {
    const closed = this.opening?.then((link) => link.close()).catch(() => undefined);
    this.opening = this.link = undefined;
    await Promise.race([closed, sleep(CLOSE_PATIENCE_MS, undefined, { ref: false })]);
  }
}

import type { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Exchange } from '../exchange/exchange.js';
import { Unwrapped, Written, type Outcome } from '../exchange/reply.js';
import { logLateError } from './error-log.js';
import { headOf, resetHead, restoreHead, setHead, type Head } from './response-head.js';

const HELD = Symbol.for('nestjs-guardia.held-response');
const MAX_WAIT_MS = 5000;
const END_EVENTS = ['finish', 'close'];

type Method = (...args: unknown[]) => unknown;

/** What the app has written so far. */
class Draft {
  head: Head | undefined = undefined;
  readonly chunks: Buffer[] = [];
  readonly sources: Readable[] = [];
  /** Set by a call that writes later, such as `pipe()`. */
  isAnnounced = false;
  isEnded = false;
}

/**
 * Keeps what the app writes to a response in memory until a transaction has ended. Every way to answer, on every
 * adapter, ends in four methods of Node's response. They are replaced for this one request and never put back, because
 * the app may have wrapped them since.
 */
export class HeldResponse {
  /** Once it is `sealed`, the route has its outcome. A `broken` response takes no more bytes. */
  private state: 'holding' | 'sealed' | 'open' | 'committed' | 'broken' = 'holding';
  private draft = new Draft();
  private chosen: { readonly head: Head; readonly isWritten: boolean } | undefined = undefined;
  private isRolledBack = (): boolean => false;
  private readonly waiting = new Set<() => void>();
  private readonly raw: ServerResponse;
  private readonly firstStatus: number;
  /** Those of the server and of middleware, which must hear only of the real end. */
  private readonly earlierListeners: unknown[];

  constructor(private readonly exchange: Exchange) {
    const raw = (this.raw = exchange.rawResponse);
    if (raw.headersSent) {
      throw new Error(`${exchange.route?.name}: the response was sent before the transaction could begin.`);
    }
    exchange.note(HELD, this);
    this.firstStatus = raw.statusCode;
    this.earlierListeners = END_EVENTS.flatMap((event) => raw.listeners(event));
    this.replace('writeHead', raw, (status, ...rest) => this.holdHead(status as number, rest));
    this.replace('flushHeaders', undefined, () => this.holdHead());
    this.replace('write', true, (...args) => this.holdChunk(args, (callback) => process.nextTick(callback)));
    this.replace('end', raw, (...args) => this.holdEnd(args));
    this.watchLaterWrites();
  }

  static of(exchange: Exchange): HeldResponse | undefined {
    return exchange.recall(HELD);
  }

  /** Whether the app's own response takes the place of the value that it returns. Headers alone do not. */
  get isWritten(): boolean {
    return this.draft.isEnded || this.draft.isAnnounced || this.draft.chunks.length > 0;
  }

  /** Whether an error that the app wrote has already left. */
  get isSent(): boolean {
    return !this.isHolding && this.raw.headersSent;
  }

  get isCommitted(): boolean {
    return this.state === 'committed';
  }

  /** Decides what is sent after the commit: the app's own response, once it is whole, or else `outcome`. */
  async seal(outcome: Outcome): Promise<Outcome> {
    const { draft, exchange } = this;
    if (!this.isWritten) {
      if (draft.head) exchange.removeHeader('Transfer-Encoding');
      this.newDraft();
      this.chosen = { head: headOf(exchange), isWritten: false };
      this.state = 'sealed';
      return outcome;
    }
    // Nest would end it in the same way.
    const isLeftToNest =
      !exchange.route?.enveloped && outcome instanceof Unwrapped && outcome.value === undefined;
    if (isLeftToNest && !draft.isAnnounced) this.holdEnd([]);
    await this.waitForEnd();
    const { head } = draft;
    if (!draft.isEnded || !head) {
      throw new Error(
        `${exchange.route?.name} began a response and did not end it. Wait for its end before returning, or return a value instead.`,
      );
    }
    if (head.status < 400 && this.raw.statusCode >= 400) {
      throw new Error(
        `${exchange.route?.name} wrote a success, and then set the status ${this.raw.statusCode}.`,
      );
    }
    if (this.isHolding) {
      this.state = 'sealed';
      restoreHead(this.exchange, head);
      this.chosen = { head, isWritten: true };
    }
    return new Written(head.status, Buffer.concat(draft.chunks));
  }

  /** Forgets what was written, because the code that wrote it has failed. A whole error response is sent instead. */
  async drop(): Promise<void> {
    // What is still on its way would be mixed into the next response.
    if (this.draft.isAnnounced) await this.waitForEnd();
    if (this.draft.isEnded && this.hasErrorStatus) this.goOnWithoutRoute(this.draft);
    if (!this.isHolding || !(this.isWritten || this.draft.head)) return;
    this.newDraft();
    resetHead(this.exchange, this.firstStatus);
  }

  /** Makes way for an error or a replay. No success may come from a caller for which `isRolledBack` is true. */
  async discard(isRolledBack: () => boolean): Promise<void> {
    this.isRolledBack = isRolledBack;
    await this.drop();
    this.chosen = undefined;
    if (this.isHolding) this.state = 'open';
  }

  /** Makes way for the outcome. After a commit, an error status breaks the connection instead, so the client retries. */
  async release(isCommitted: boolean): Promise<void> {
    const { chosen } = this;
    if (chosen && !chosen.isWritten && (this.isWritten || this.draft.head)) {
      const problem = new Error('Another response was written during the commit, and was not sent.');
      if (isCommitted && this.hasErrorStatus) return this.breakConnection(problem);
      logLateError(this.exchange, problem, 'was answered twice');
      await this.drop();
      restoreHead(this.exchange, chosen.head);
    } else if (chosen?.isWritten) {
      restoreHead(this.exchange, chosen.head);
    }
    this.stopPretending();
    if (this.state !== 'broken') this.state = isCommitted ? 'committed' : 'open';
  }

  private get isHolding(): boolean {
    return this.state === 'holding' || this.state === 'sealed';
  }

  private get hasErrorStatus(): boolean {
    return (this.draft.head?.status ?? this.raw.statusCode) >= 400;
  }

  private replace(name: keyof ServerResponse, result: unknown, hold: Method): void {
    wrap(this.raw, name, (original, args) => {
      if (this.isHolding) hold(...args);
      else if (this.allows(name === 'writeHead' ? (args[0] as number) : this.raw.statusCode))
        return original();
      return result;
    });
  }

  private allows(status: number): boolean {
    if (this.state === 'broken') return false;
    if (this.raw.headersSent || !(status >= 400 ? this.isCommitted : this.isRolledBack())) return true;
    const writes = status >= 400 ? 'committed' : 'rolled back';
    this.breakConnection(new Error(`The status ${status} was not sent, because the writes are ${writes}.`));
    return false;
  }

  private breakConnection(cause: Error): void {
    this.state = 'broken';
    logLateError(this.exchange, cause, 'had its connection closed');
    this.raw.destroy();
  }

  private watchLaterWrites(): void {
    const { raw, exchange } = this;
    raw.on('pipe', (source: Readable) => {
      this.draft.sources.push(source);
      this.draft.isAnnounced = true;
    });
    // Express opens the file later. With a callback, the app is told of a failure and may answer otherwise.
    wrap(raw, 'sendFile', (original, args) => {
      const result = original();
      this.draft.isAnnounced ||= typeof args.at(-1) !== 'function';
      return result;
    });
    if (exchange.response === raw) return;
    // Fastify's hooks come between its `send` and the first byte.
    wrap(exchange.response, 'send', (original) => {
      if (!this.isHolding) return this.allows(raw.statusCode) ? original() : exchange.response;
      const result = original();
      this.draft.isAnnounced = true;
      return result;
    });
    // Fastify would refuse to send the error of a failed commit.
    wrap(exchange.response, 'hijack', (original) => {
      this.draft.isAnnounced = true;
      return this.isHolding ? exchange.response : original();
    });
  }

  private holdHead(status = this.raw.statusCode, rest: unknown[] = []): void {
    if (this.draft.head) return;
    setHead(this.exchange, status, rest);
    this.draft.head = headOf(this.exchange);
    this.pretend('headersSent');
  }

  private holdChunk(args: unknown[], onCallback: (callback: () => void) => void): void {
    const [chunk, encoding] = args.filter((each) => typeof each !== 'function');
    if (chunk && !this.draft.isEnded) {
      this.draft.chunks.push(Buffer.from(chunk as string, encoding as BufferEncoding));
    }
    // As Node does, so that the app's own wrapper of `writeHead` is called.
    if (!this.draft.head) this.raw.writeHead(this.raw.statusCode);
    const callback = args.find((each) => typeof each === 'function');
    if (callback) onCallback(callback as () => void);
  }

  private holdEnd(args: unknown[]): void {
    const { raw, draft } = this;
    this.holdChunk(args, (callback) => raw.once('finish', callback));
    if (draft.isEnded) return;
    draft.isEnded = true;
    this.pretend('writableEnded');
    for (const stop of this.waiting) stop();
    const goOnLater = (): unknown => setImmediate(() => this.goOnWithoutRoute(draft));
    goOnLater();
    raw.on('newListener', (event: string) => END_EVENTS.includes(event) && goOnLater());
  }

  /** The response is whole, but the route still runs. */
  private goOnWithoutRoute(draft: Draft): void {
    const { raw } = this;
    if (this.state !== 'holding' || draft !== this.draft || !draft.head) return;
    if (this.hasErrorStatus) {
      // An error needs no commit, and may be that of a timeout.
      restoreHead(this.exchange, draft.head);
      this.stopPretending();
      this.state = 'open';
      raw.end(Buffer.concat(draft.chunks));
      return;
    }
    // The route may be waiting for the end of its response, as `await pipeline(file, response)` does.
    for (const event of END_EVENTS) {
      for (const listener of (raw as EventEmitter).listeners(event) as Method[]) {
        if (this.earlierListeners.includes(listener)) continue;
        raw.off(event, listener);
        listener.call(raw);
      }
    }
  }

  private async waitForEnd(): Promise<void> {
    if (this.draft.isEnded || !this.isHolding || this.raw.destroyed) return;
    await new Promise<void>((resolve) => {
      const stop = (): void => {
        clearTimeout(timer);
        this.raw.off('close', stop);
        this.waiting.delete(stop);
        resolve();
      };
      const timer = setTimeout(stop, MAX_WAIT_MS);
      this.raw.on('close', stop);
      this.waiting.add(stop);
    });
  }

  private newDraft(): void {
    const { raw, draft } = this;
    for (const source of draft.sources) {
      source.unpipe?.(raw);
      raw.once('close', () => source.destroy?.());
    }
    // The writer may go on, and a write after the end is an `error` event.
    if (draft.head || draft.isAnnounced) raw.on('error', () => undefined);
    this.stopPretending();
    this.draft = new Draft();
  }

  private pretend(flag: 'headersSent' | 'writableEnded'): void {
    Object.defineProperty(this.raw, flag, { value: true, configurable: true });
  }

  private stopPretending(): void {
    Reflect.deleteProperty(this.raw, 'headersSent');
    Reflect.deleteProperty(this.raw, 'writableEnded');
  }
}

/** Does nothing on an adapter that lacks the method. */
function wrap(
  target: object,
  name: string | symbol,
  around: (original: () => unknown, args: unknown[]) => unknown,
): void {
  const methods = target as Record<string | symbol, Method | undefined>;
  const method = methods[name];
  if (method) methods[name] = (...args) => around(() => method.apply(target, args), args);
}

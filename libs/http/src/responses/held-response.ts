import { AsyncResource } from 'node:async_hooks';
import type { EventEmitter } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Exchange } from '../exchange/exchange.js';
import { Unwrapped, Written, type Outcome } from '../exchange/reply.js';
import { Draft } from './draft.js';
import { logLateError } from './error-log.js';
import { headOf, resetHead, restoreHead, setHead, type Head } from './response-head.js';
import { pretend, saveMethods, stopPretending, watchEnd, wrap, type Method } from './response-methods.js';

const HELD = Symbol.for('nestjs-guardia.held-response');
const END_EVENTS = ['finish', 'close'];

/** Decides whether an error that the app writes may leave while the route still runs. */
export interface EarlyErrors {
  onWritten(): void;
  mayLeave(): boolean;
}

/**
 * Keeps what the app writes to a response in memory until a transaction has ended. Every way to answer, on every
 * adapter, ends in four methods of Node's response, which are replaced for this one request. Middleware has wrapped
 * them before, and sees only the response that is sent. Interceptors wrap them later, and see what the app writes.
 */
export class HeldResponse {
  /** Whether a whole response has been passed on. Middleware may not have ended it yet. */
  isSent = false;
  /** Once it is `sealed`, the route has its outcome. A `broken` response takes no more bytes. */
  private state: 'holding' | 'sealed' | 'open' | 'committed' | 'broken' = 'holding';
  private draft: Draft;
  private chosen: { readonly head: Head; readonly isWritten: boolean } | undefined = undefined;
  private isRolledBack = (): boolean => false;
  /** Whether the later wrappers have seen a response that was dropped. */
  private hasDropped = false;
  private readonly removeLaterWrappers: () => void;
  private readonly removeLaterHeadWrappers: () => void;
  /** The async context outside the transaction, where middleware does its own writes. */
  private readonly outside = new AsyncResource('GuardiaHeldResponse');
  private readonly raw: ServerResponse;
  private readonly firstStatus: number;
  /** Those of the server and of middleware, which must hear only of the real end. */
  private readonly earlierListeners: unknown[];

  constructor(
    private readonly exchange: Exchange,
    private readonly earlyErrors: EarlyErrors,
  ) {
    const raw = (this.raw = exchange.rawResponse);
    if (raw.headersSent) {
      throw new Error(`${exchange.route?.name}: the response was sent before the transaction could begin.`);
    }
    exchange.note(HELD, this);
    this.draft = new Draft(raw);
    this.firstStatus = raw.statusCode;
    this.earlierListeners = END_EVENTS.flatMap((event) => raw.listeners(event));
    this.replace('writeHead', raw, (status, ...rest) => this.holdHead(status as number, rest));
    this.replace('flushHeaders', undefined, () => this.requireHead());
    this.replace('write', true, (...args) => this.holdChunk(args, (callback) => process.nextTick(callback)));
    this.replace('end', raw, (...args) => this.holdEnd(args));
    this.removeLaterWrappers = saveMethods(raw, ['writeHead', 'write', 'end']);
    this.removeLaterHeadWrappers = saveMethods(raw, ['writeHead']);
    this.watchLaterWrites();
  }

  static of(exchange: Exchange): HeldResponse | undefined {
    return exchange.recall(HELD);
  }

  /** Whether the app's own response takes the place of the value that it returns. Headers alone do not. */
  get isWritten(): boolean {
    return this.draft.isEnded || this.draft.isAnnounced || this.draft.chunks.length > 0;
  }

  get isCommitted(): boolean {
    return this.state === 'committed';
  }

  /** Decides what is sent after the commit: the app's own response, once it is whole, or else `outcome`. */
  async seal(outcome: Outcome): Promise<Outcome> {
    const { draft, exchange } = this;
    if (!this.isWritten) {
      if (draft.head) {
        exchange.removeHeader('Transfer-Encoding');
        this.removeLaterHeadWrappers();
      }
      // The value is stored and sent with the length of its plain bytes.
      if (draft.isCompressing) {
        exchange.removeHeader('Content-Encoding');
        this.removeLaterWrappers();
      }
      this.newDraft();
      this.chosen = { head: headOf(exchange), isWritten: false };
      this.state = 'sealed';
      return outcome;
    }
    // Nest would end it in the same way.
    const isLeftToNest =
      !exchange.route?.enveloped && outcome instanceof Unwrapped && outcome.value === undefined;
    if (isLeftToNest && !draft.isAnnounced && !draft.isEnded) this.raw.end();
    await draft.waitForEnd();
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
    return new Written(head.status, Buffer.concat(draft.chunks), head.headers);
  }

  /** Forgets what was written, because the code that wrote it has failed. A whole error response is sent instead. */
  async drop(): Promise<void> {
    // What is still on its way would be mixed into the next response.
    if (this.draft.isAnnounced && this.isHolding) await this.draft.waitForEnd();
    if (this.draft.isEnded && this.state === 'holding') this.sendErrorEarly();
    if (!this.isHolding || !(this.isWritten || this.draft.head)) return;
    this.newDraft();
    resetHead(this.exchange, this.firstStatus);
  }

  /** Makes way for an error or a replay. No success may come from a caller for which `isRolledBack` is true. */
  async discard(isRolledBack: () => boolean): Promise<void> {
    this.isRolledBack = isRolledBack;
    await this.drop();
    // A wrapper such as that of `compression()` takes only one response.
    if (this.hasDropped) this.removeLaterWrappers();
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
    stopPretending(this.raw);
    if (this.state !== 'broken') this.state = isCommitted ? 'committed' : 'open';
  }

  /** Sends bytes that have already been through the later wrappers, in this request or in the one that is replayed. */
  send(body: Buffer): void {
    this.removeLaterWrappers();
    this.outside.runInAsyncScope(() => this.raw.end(body));
    this.isSent = true;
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
      else if (name === 'end' && this.isSent) return result;
      else if (this.allows(name === 'writeHead' ? (args[0] as number) : this.raw.statusCode))
        return original();
      return result;
    });
  }

  private allows(status: number): boolean {
    if (this.state === 'broken') return false;
    const isRolledBack = this.isSent ? !this.isCommitted : this.isRolledBack();
    if (this.raw.headersSent || !(status >= 400 ? this.isCommitted : isRolledBack)) return true;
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
      this.announce();
    });
    watchEnd(raw, () => this.announce());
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
      this.announce();
      return result;
    });
    // Fastify would refuse to send the error of a failed commit.
    wrap(exchange.response, 'hijack', (original) => {
      this.draft.isAnnounced = true;
      return this.isHolding ? exchange.response : original();
    });
  }

  private announce(): void {
    this.draft.isAnnounced = true;
    if (!this.draft.head && this.hasErrorStatus) this.earlyErrors.onWritten();
  }

  /** As Node does, so that the app's own wrapper of `writeHead` is called. */
  private requireHead(): void {
    const { raw, draft } = this;
    if (draft.head) return;
    const wasEncoded = raw.hasHeader('Content-Encoding');
    raw.writeHead(raw.statusCode);
    draft.isCompressing = !wasEncoded && raw.hasHeader('Content-Encoding');
  }

  private holdHead(status: number, rest: unknown[]): void {
    if (this.draft.head) return;
    setHead(this.exchange, status, rest);
    this.draft.head = headOf(this.exchange);
    pretend(this.raw, 'headersSent');
    if (this.hasErrorStatus) this.earlyErrors.onWritten();
  }

  private holdChunk(args: unknown[], onCallback: (callback: () => void) => void): void {
    const [chunk, encoding] = args.filter((each) => typeof each !== 'function');
    if (chunk && !this.draft.isEnded) {
      this.draft.chunks.push(Buffer.from(chunk as string, encoding as BufferEncoding));
    }
    this.requireHead();
    const callback = args.find((each) => typeof each === 'function');
    if (callback) onCallback(callback as () => void);
  }

  private holdEnd(args: unknown[]): void {
    const { raw, draft } = this;
    this.holdChunk(args, (callback) => raw.once('finish', callback));
    if (draft.isEnded) return;
    draft.end();
    pretend(raw, 'writableEnded');
    const goOnLater = (): unknown => setImmediate(() => this.goOnWithoutRoute(draft));
    goOnLater();
    raw.on('newListener', (event: string) => END_EVENTS.includes(event) && goOnLater());
  }

  /** The response is whole, but the route still runs. */
  private goOnWithoutRoute(draft: Draft): void {
    const { raw } = this;
    if (this.state !== 'holding' || draft !== this.draft || this.sendErrorEarly()) return;
    // A `close` without this flag is a hang-up.
    pretend(raw, 'writableFinished', () => !raw.destroyed);
    // The route may be waiting for the end of its response, as `await pipeline(file, response)` does.
    for (const event of END_EVENTS) {
      for (const listener of (raw as EventEmitter).listeners(event) as Method[]) {
        if (this.earlierListeners.includes(listener)) continue;
        raw.off(event, listener);
        listener.call(raw);
      }
    }
  }

  /** An error needs no commit, and may be that of a timeout. */
  private sendErrorEarly(): boolean {
    const { head, chunks } = this.draft;
    if (!head || head.status < 400 || !this.earlyErrors.mayLeave()) return false;
    restoreHead(this.exchange, head);
    stopPretending(this.raw);
    this.state = 'open';
    this.send(Buffer.concat(chunks));
    return true;
  }

  private newDraft(): void {
    this.hasDropped ||= this.draft.head !== undefined;
    this.draft.abandon();
    stopPretending(this.raw);
    this.draft = new Draft(this.raw);
  }
}

import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { EventDestination } from '../destinations/event-destination.js';
import { Alarm } from './alarm.js';
import { KeySearch } from './key-search.js';
import { KeyTurn, type TurnSetup } from './key-turn.js';
import { ReadSize } from './read-size.js';
import { RelayLog } from './relay-log.js';
import type { RelaySettings } from './relay-options.js';
import type { LeasedKey, RelayQueue } from './relay-queue.js';

const REMOVALS_PER_STATEMENT = 2000;
const GATHER_MS = { perEvent: 10, longest: 100, whenBehind: 5 };
const OUTAGE_PAUSE_MS = { first: 100, longest: 5000 };
const SHUTDOWN_PATIENCE_MS = 5000;

const hashesOf = (turns: readonly KeyTurn[]): number[] => turns.map(({ key }) => key.keyHash);

/**
 * Moves one destination's events out of the outbox. One loop does all the database work, in cycles: it records what
 * has been delivered, then leases more keys. Deliveries run beside it, so a slow key holds up no other.
 */
export class Relay {
  /** By key hash: the keys that this relay has leased. */
  private readonly turns = new Map<number, KeyTurn>();
  /** Delivered, and still in the table. */
  private readonly delivered: number[] = [];
  /** Keys that this process has just written to, which need no search. */
  private readonly announced = new Set<number>();
  private readonly alarm = new Alarm();
  private readonly stopping = new AbortController();
  private readonly search: KeySearch;
  private readonly readSize: ReadSize;
  private readonly log: RelayLog;
  private readonly turnSetup: TurnSetup;
  private readonly finished: Promise<void>;
  private dueCheckAtMs = 0;
  /** Retries of this relay's that come before its next look at the due keys. */
  private retriesAtMs: number[] = [];
  private lastCycle = { eventCount: 0, isBehind: false };

  /** Starts at once. */
  constructor(
    name: string,
    destination: EventDestination,
    private readonly queue: RelayQueue,
    private readonly settings: RelaySettings,
  ) {
    this.search = new KeySearch(queue, settings.pollIntervalMs);
    this.readSize = new ReadSize(settings.concurrency);
    this.log = new RelayLog(name);
    this.turnSetup = {
      destination,
      settings,
      onDelivered: ({ sequence }) => this.delivered.push(sequence),
      onFailed: (event, failure) => this.log.deliveryFailed(event, failure),
      onEnded: () => this.alarm.ring(),
    };
    this.finished = this.run();
  }

  /** Tells the relay of keys that have new events. Without any, it looks at all keys. */
  wake(keyHashes: readonly number[] = []): void {
    const fits = this.announced.size + keyHashes.length <= this.settings.concurrency / 2;
    if (fits && keyHashes.length > 0) for (const keyHash of keyHashes) this.announced.add(keyHash);
    else this.search.again();
    this.alarm.ring();
  }

  /** Waits a while for the deliveries that are under way, starts no others, and hands its keys back. */
  async stop(): Promise<void> {
    this.stopping.abort();
    for (const turn of this.turns.values()) turn.leasedUntilMs = 0;
    const timer = setTimeout(() => this.turns.forEach((turn) => turn.interrupt()), SHUTDOWN_PATIENCE_MS);
    this.alarm.ring();
    await this.finished;
    clearTimeout(timer);
  }

  private get room(): number {
    return this.settings.concurrency - this.turns.size;
  }

  private turnsThatAre(state: KeyTurn['state']): KeyTurn[] {
    return [...this.turns.values()].filter((turn) => turn.state === state);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    for (let pauseMs = 0; !signal.aborted;) {
      try {
        const startedAtMs = performance.now();
        await this.record();
        await this.lease();
        await this.rest(startedAtMs);
        pauseMs = 0;
      } catch (error) {
        this.log.relayFailed('use the database, and will try again', error);
        pauseMs = Math.min(2 * pauseMs || OUTAGE_PAUSE_MS.first, OUTAGE_PAUSE_MS.longest);
        await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
        this.search.again();
        this.readSize.startAgain();
      }
    }
    await this.windDown();
  }

  private async windDown(): Promise<void> {
    while (this.turnsThatAre('running').length > 0) await this.alarm.sleep(SHUTDOWN_PATIENCE_MS);
    try {
      await this.record();
      await this.queue.handBack();
    } catch (error) {
      this.log.relayFailed('hand its keys back, so they wait for their leases to end', error);
    }
    try {
      await this.turnSetup.destination.close?.();
    } catch (error) {
      this.log.relayFailed('close the destination', error);
    }
  }

  /** A key is let go only after its delivered events are gone, or the next relay would send them again. */
  private async record(): Promise<void> {
    const { queue, delivered, settings } = this;
    const finished = this.turnsThatAre('finished');
    // An interrupted key keeps its count of attempts. Its lease runs out, or is handed back.
    const interrupted = this.turnsThatAre('interrupted');
    for (let left = delivered.length; left > 0; left -= REMOVALS_PER_STATEMENT) {
      const batch = delivered.slice(0, Math.min(left, REMOVALS_PER_STATEMENT));
      await queue.remove(batch);
      delivered.splice(0, batch.length);
    }
    const failures = finished.flatMap(({ failure }) => failure ?? []);
    if (failures.length > 0) await queue.postpone(failures);
    for (const { retryInMs = Infinity } of failures) {
      if (retryInMs <= 2 * settings.pollIntervalMs) this.retriesAtMs.push(performance.now() + retryInMs + 1);
    }
    if (failures.length < finished.length) {
      await queue.release(hashesOf(finished.filter(({ failure }) => !failure)));
      // Whoever wrote to these keys meanwhile has left the events to this relay.
      this.search.again();
    }
    for (const keyHash of hashesOf([...finished, ...interrupted])) this.turns.delete(keyHash);
    await this.renewLeases();
  }

  private async renewLeases(): Promise<void> {
    const nowMs = performance.now();
    if (nowMs < this.renewalAtMs(nowMs)) return;
    const leased = [...this.turns.values()].filter((turn) => turn.leasedUntilMs > nowMs);
    await this.queue.renew(hashesOf(leased));
    // A lease that ran out while the statement waited may be another relay's by now.
    for (const turn of leased.filter((each) => each.leasedUntilMs > performance.now())) {
      turn.leasedUntilMs = nowMs + this.settings.leaseMs;
    }
  }

  private renewalAtMs(nowMs: number): number {
    const ends = [...this.turns.values()].map((turn) => turn.leasedUntilMs).filter((endMs) => endMs > nowMs);
    return Math.min(...ends) - (2 * this.settings.leaseMs) / 3;
  }

  private async lease(): Promise<void> {
    this.lastCycle = { eventCount: 0, isBehind: false };
    await this.leaseDue();
    await this.leaseFree();
    this.lastCycle.isBehind ||= this.room === 0;
  }

  private async leaseDue(): Promise<void> {
    const nowMs = performance.now();
    if (nowMs < this.dueAtMs || this.roomForRetries <= 0) return;
    const limit = this.roomForRetries;
    const keys = await this.queue.leaseDue(limit);
    this.retriesAtMs = this.retriesAtMs.filter((atMs) => atMs > nowMs);
    this.dueCheckAtMs = keys.length < limit ? nowMs + 2 * this.settings.pollIntervalMs : 0;
    await this.startTurns(keys, nowMs);
  }

  private get dueAtMs(): number {
    return this.retriesAtMs.reduce((first, atMs) => Math.min(first, atMs), this.dueCheckAtMs);
  }

  /** Keys that have failed before may hang until the timeout again, so half of the room is kept from them. */
  private get roomForRetries(): number {
    const retrying = [...this.turns.values()].filter(({ key }) => key.attempts).length;
    return Math.min(this.room, Math.ceil(this.settings.concurrency / 2) - retrying);
  }

  private async leaseFree(): Promise<void> {
    const { room, search } = this;
    if (room === 0) return;
    // Never all the room, or steady writes would keep older keys waiting.
    const announced = [...this.announced].filter((keyHash) => !this.turns.has(keyHash));
    const wanted = announced.slice(0, Math.floor(room / 2));
    if (wanted.length < announced.length) search.again();
    this.announced.clear();
    if (performance.now() >= search.dueAtMs) wanted.push(...(await search.next(room - wanted.length)));
    if (wanted.length === 0) return;
    const nowMs = performance.now();
    await this.startTurns(await this.queue.leaseFree([...new Set(wanted)]), nowMs);
  }

  private async startTurns(keys: readonly LeasedKey[], leasedAtMs: number): Promise<void> {
    const inMemory = [...this.turns.values()].reduce((sum, turn) => sum + turn.eventCount, 0);
    const turns = keys
      .filter(({ keyHash }) => !this.turns.has(keyHash))
      .map((key) => new KeyTurn(key, leasedAtMs + this.settings.leaseMs, this.turnSetup));
    if (turns.length === 0) return;
    const limit = this.readSize.perKey(turns.length, inMemory);
    // If this fails, the keys are taken up again when their leases run out.
    const events = await this.queue.read(hashesOf(turns), limit);
    this.readSize.learnFrom(events);
    if (this.stopping.signal.aborted) return;
    const eventsOfKey = new Map(turns.map(({ key }) => [key.keyHash, [] as typeof events]));
    for (const event of events.sort((a, b) => a.sequence - b.sequence))
      eventsOfKey.get(event.keyHash)?.push(event);
    for (const turn of turns) {
      this.turns.set(turn.key.keyHash, turn);
      void turn.run(eventsOfKey.get(turn.key.keyHash) ?? []);
      this.lastCycle.isBehind ||= turn.eventCount === limit;
    }
    this.lastCycle.eventCount += events.length;
  }

  private async rest(cycleStartedAtMs: number): Promise<void> {
    const nowMs = performance.now();
    const wakeAtMs = Math.min(
      nowMs + this.settings.pollIntervalMs,
      this.renewalAtMs(nowMs),
      this.room > 0 ? this.search.dueAtMs : Infinity,
      this.roomForRetries > 0 ? this.dueAtMs : Infinity,
    );
    await this.alarm.sleep(wakeAtMs - nowMs);
    // Also lets other work in where the driver answers without leaving the event loop's turn, as sql.js does.
    await nextTurn();
    const pauseMs = cycleStartedAtMs + this.gatherMs() - performance.now();
    if (pauseMs >= 1) await sleep(pauseMs);
  }

  /** A cycle costs about the same for one event as for fifty, so under steady writes it waits for more. */
  private gatherMs(): number {
    const { eventCount, isBehind } = this.lastCycle;
    if (!isBehind) return Math.min(GATHER_MS.perEvent * (eventCount - 1), GATHER_MS.longest);
    return 2 * this.turnsThatAre('running').length > this.turns.size ? GATHER_MS.whenBehind : 0;
  }
}

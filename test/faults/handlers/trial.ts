import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { TIMEOUT_MS } from './generate.js';
import { Handler } from './handler/handler.js';
import { Run } from './handler/run.js';
import type { Lane, Route } from './lane.js';
import { isFinal, isInProgress, type Exchange } from './model/exchange.js';
import { judge } from './model/judge.js';
import type { Violation } from './model/violations.js';
import { Hang, PATIENCE_MS, withinPatience } from './patience.js';
import { has, type Moment, type Program } from './program.js';
import { readCommitted } from './tables.js';

let lastTrial = 0;

interface Client {
  key: string;
  accounts: number[];
  exchanges: Exchange[];
}

export interface TrialResult {
  violations: Violation[];
  /** Of each key. */
  exchanges: Exchange[][];
  struck: boolean;
}

/** Runs one program: its first requests under the fault, then the retries of each key. */
export class Trial {
  private readonly id = ++lastTrial;
  private readonly clients: Client[];
  private readonly handlers: Handler[] = [];
  private readonly violations: Violation[] = [];
  private isFaultOver = false;

  constructor(
    private readonly program: Program,
    private readonly lane: Lane,
    private readonly observer: DataSource,
  ) {
    this.clients = Array.from({ length: program.rivals }, (_, rival) => ({
      key: randomUUID(),
      accounts: rival % 2 ? lane.accounts.toReversed() : lane.accounts,
      exchanges: [],
    }));
  }

  async run(): Promise<TrialResult> {
    try {
      await this.play();
    } catch (error) {
      if (!(error instanceof Hang)) throw error;
      this.violations.push({ kind: 'hang', detail: error.message });
    }
    const exchanges = this.clients.map((client) => client.exchanges);
    return { violations: this.violations, exchanges, struck: this.lane.connectionFault.strike !== undefined };
  }

  private async play(): Promise<void> {
    const { lane, program, clients } = this;
    lane.connectionFault.arm(program.fault);
    lane.setDriverTimeout(TIMEOUT_MS);
    await Promise.all(clients.map((client) => this.send(client)));
    lane.connectionFault.disarm();
    if (program.hasty) await Promise.all(clients.map((client) => this.send(client)));
    // On a busy machine every retry could pass so short a timeout, and the key would stay at 503.
    lane.setDriverTimeout(0);
    this.isFaultOver = true;
    await this.settle();
    // Before any retry, which could commit what the first request had left open.
    const succeeded = clients.filter(({ exchanges }) => exchanges.some(({ status }) => status === 201));
    if (succeeded.length > 0) await this.judge(succeeded);
    const runsBefore = this.handlers.length;
    for (const client of clients) await this.retry(client);
    if (this.handlers.length > runsBefore || program.fault) await this.settle();
    await this.judge(clients);
  }

  private async send({ key, accounts, exchanges }: Client): Promise<Exchange> {
    const { lane, program } = this;
    const { dataSource, connectionFault } = lane;
    const handlers: Handler[] = [];
    let followedCommit = false;
    const handle: Route['handle'] = (respond) => {
      const run = new Run(this.handlers.length, dataSource.options.type === 'postgres');
      const handler = new Handler(run, {
        dataSource,
        events: lane.events,
        trial: this.id,
        accounts,
        sharedAccount: lane.accounts[0]!,
        isFirstRun: exchanges.length === 0,
        respond,
        // Work after the commit is plain TypeORM, of which nothing is promised under a fault.
        onLateWork: () => connectionFault.disarm(),
      });
      handlers.push(handler);
      this.handlers.push(handler);
      return handler.handle(program.steps);
    };
    const reach = (moment: Moment) => {
      if (moment === 'commit' && handlers[0]?.run.outcome) followedCommit = true;
      for (const handler of handlers) handler.reach(moment);
    };
    const answer = await lane.post(key, { handle, reach, usesResponse: has(program, 'respond') });
    reach('answer');
    if (answer.status === 0) throw new Hang('a request got no answer');
    // On a busy machine, a short timeout can pass at any time.
    const mayHaveLostConnection =
      lane.timeout !== 'none' || (program.fault?.cut === true && connectionFault.strike !== undefined);
    // The database takes a moment to notice a lost connection, and holds the key until then.
    const isAffected = !this.isFaultOver || lane.timeout === 'store' || isInProgress(answer);
    const disturbed = mayHaveLostConnection && isAffected;
    const exchange = { ...answer, runs: handlers.map(({ run }) => run), followedCommit, disturbed };
    exchanges.push(exchange);
    return exchange;
  }

  /** As a client would: until it has seen a replay, or the same handler has failed by itself. */
  private async retry(client: Client): Promise<void> {
    // The store's short timeout cannot be lifted, and on a busy machine many tries in a row can pass it.
    const deadlineMs = performance.now() + PATIENCE_MS * (this.lane.timeout === 'store' ? 10 : 1);
    for (let runs = 0; runs < 3;) {
      const exchange = await this.send(client);
      if (exchange.replayed) return;
      if (exchange.runs.length > 0) await this.finishLateWork();
      if (exchange.status === 503 || isInProgress(exchange)) {
        if (!exchange.disturbed) return;
        if (performance.now() > deadlineMs)
          throw new Hang(`the key stays at ${exchange.reason}: ${exchange.loggedCause}`);
        await sleep(10);
      } else if (isFinal(exchange)) runs++;
      else return;
    }
  }

  private finishLateWork(): Promise<unknown> {
    const finished = Promise.all(this.handlers.map((handler) => handler.finished()));
    return withinPatience('work that the handler did not await never ended', finished);
  }

  private async settle(): Promise<void> {
    const { lane } = this;
    await withinPatience(
      'the database kept a closed connection',
      Promise.resolve(lane.connectionFault.strike),
    );
    await this.finishLateWork();
    const faults = await withinPatience('a connection did not return to the pool', lane.probePool());
    for (const detail of faults) this.violations.push({ kind: 'dirtyPool', detail });
  }

  private async judge(clients: Client[]): Promise<void> {
    const committed = await readCommitted(this.observer, this.id, this.program);
    this.violations.push(
      ...judge(
        clients.map(({ exchanges }) => exchanges),
        committed,
      ),
    );
  }
}

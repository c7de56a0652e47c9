import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { Handler } from './handler.js';
import type { Lane } from './lane.js';
import { isFinal, isInProgress, judgeKey, judgeRivals, type Exchange, type Violation } from './model.js';
import { Hang, PATIENCE_MS, withinPatience } from './patience.js';
import type { Program } from './program.js';
import { Run } from './run.js';
import type { Row } from './tables.js';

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

  constructor(
    private readonly program: Program,
    private readonly lane: Lane,
    /** Has connections of its own, so it sees only what is committed. */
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
    this.lane.handlers.clear();
    const exchanges = this.clients.map((client) => client.exchanges);
    return { violations: this.violations, exchanges, struck: this.lane.connectionFault.strike !== undefined };
  }

  private async play(): Promise<void> {
    const { lane, program, clients } = this;
    lane.connectionFault.arm(program.fault);
    await Promise.all(clients.map((client) => this.send(client)));
    lane.connectionFault.disarm();
    if (program.hasty) await Promise.all(clients.map((client) => this.send(client)));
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
    const runs: Run[] = [];
    lane.handlers.set(key, () => {
      const run = new Run(this.handlers.length, dataSource.options.type === 'postgres');
      const handler = new Handler(run, {
        dataSource,
        trial: this.id,
        accounts,
        sharedAccount: lane.accounts[0]!,
        isFirstRun: exchanges.length === 0,
        // Work after the commit is plain TypeORM, of which nothing is promised under a fault.
        onLateWork: () => connectionFault.disarm(),
      });
      runs.push(run);
      this.handlers.push(handler);
      return handler.handle(program.steps);
    });
    const answer = await lane.post(key);
    if (answer.status === 0) throw new Hang('a request got no answer');
    const wasCut = program.fault?.cut === true && connectionFault.strike !== undefined;
    // The database takes a moment to notice a cut, and holds the key until then.
    const isAffected =
      exchanges.length === 0 || program.hasty || answer.reason === 'IDEMPOTENT_REQUEST_IN_PROGRESS';
    // On a loaded machine, a short timeout can pass at any time.
    const exchange = { ...answer, runs, disturbed: lane.timeout !== 'none' || (wasCut && isAffected) };
    exchanges.push(exchange);
    return exchange;
  }

  /** As a client would: until it has seen a replay, or the same handler has failed by itself. */
  private async retry(client: Client): Promise<void> {
    // While the machine is overloaded, every try can pass a short timeout.
    const deadlineMs = performance.now() + PATIENCE_MS * (this.lane.timeout === 'none' ? 1 : 10);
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
    return withinPatience('a branch of the handler never ended', finished);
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
    const rows: Row[] = await this.observer.query(`SELECT * FROM written WHERE trial = ${this.id}`);
    this.violations.push(
      ...judgeRivals(rows),
      ...clients.flatMap(({ exchanges }) => judgeKey(exchanges, rows)),
    );
  }
}

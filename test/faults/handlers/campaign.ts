import { setTimeout as sleep } from 'node:timers/promises';
import { CreateGuardiaRecords } from 'nestjs-guardia/typeorm';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { createDatabase } from '../../support/databases.js';
import { generate } from './generate.js';
import { Lane } from './lane.js';
import type { Violation } from './model.js';
import { flatten, print, type Program, type Timeout } from './program.js';
import { shrink } from './shrink.js';
import { Accounts, Rows, TAKEN_ACCOUNT } from './tables.js';
import { Trial, type TrialResult } from './trial.js';

const LANES: Timeout[] = ['none', 'none', 'none', 'none', 'driver', 'driver', 'store'];
const START_PATIENCE_MS = 90_000;
const SHRINK_MS = 8000;

export interface CampaignPlan {
  server: 'postgres' | 'mysql';
  adminUrl: string;
  firstSeed: number;
  handlers: number;
}

export interface Finding extends Violation {
  seeds: number[];
  /** The program of the first seed, and what is left of it after shrinking. */
  program?: string;
  smallest?: string;
}

export interface CampaignReport {
  counts: Record<string, number>;
  /** One for each kind of violation. */
  findings: Finding[];
}

/** Runs the programs of a range of seeds on one scratch database. */
class Campaign {
  readonly counts: Record<string, number> = {};
  private readonly failures: { seed: number; program: Program; violation: Violation }[] = [];
  private readonly lanes: (Lane | undefined)[] = [];
  private lastAccount = TAKEN_ACCOUNT.id;

  constructor(
    private readonly database: { type: string; url: string },
    private readonly observer: DataSource,
  ) {}

  async runAll(seeds: number[]): Promise<void> {
    const queues = { none: [], driver: [], store: [] } as Record<Timeout, number[]>;
    for (const seed of seeds.toReversed()) queues[generate(seed).timeout].push(seed);
    const work = async (timeout: Timeout, slot: number) => {
      for (let seed; (seed = queues[timeout].pop()) !== undefined;) {
        const program = generate(seed);
        const result = await this.run(program, slot);
        this.tally(program, result);
        for (const violation of result.violations) this.failures.push({ seed, program, violation });
      }
    };
    await Promise.all(LANES.map(work));
  }

  async findings(): Promise<Finding[]> {
    const findings: Finding[] = [];
    const sizeOf = ({ program }: { program: Program }) =>
      flatten(program.steps).length + (program.fault ? 20 : 0);
    for (const kind of new Set(this.failures.map(({ violation }) => violation.kind))) {
      const failures = this.failures.filter(({ violation }) => violation.kind === kind);
      failures.sort((a, b) => sizeOf(a) - sizeOf(b));
      const { program } = failures[0]!;
      let { detail } = failures[0]!.violation;
      const stillFails = async (candidate: Program) => {
        const { violations } = await this.run(candidate, LANES.indexOf(candidate.timeout));
        const same = violations.find((each) => each.kind === kind);
        detail = same?.detail ?? detail;
        return same !== undefined;
      };
      const smallest = print(await shrink(program, stillFails, performance.now() + SHRINK_MS));
      const seeds = [...new Set(failures.map(({ seed }) => seed))];
      findings.push({ kind, detail, seeds, program: print(program), smallest });
    }
    return findings;
  }

  close(): void {
    for (const lane of this.lanes) lane?.abandon();
  }

  private async run(program: Program, slot: number): Promise<TrialResult> {
    const lane = (this.lanes[slot] ??= await this.startLane(LANES[slot]!));
    const result = await new Trial(program, lane, this.observer).run();
    // The next program must not be blamed for what this one has left in the pool.
    if (result.violations.some(({ kind }) => kind === 'hang' || kind === 'dirtyPool')) {
      lane.abandon();
      this.lanes[slot] = undefined;
    }
    return result;
  }

  private async startLane(timeout: Timeout): Promise<Lane> {
    const accounts = [++this.lastAccount, ++this.lastAccount];
    await this.observer.manager.insert(
      Accounts,
      accounts.map((id) => ({ id })),
    );
    for (const deadlineMs = performance.now() + START_PATIENCE_MS; ; await sleep(300)) {
      const lane = new Lane(this.database, timeout, accounts);
      try {
        await lane.start();
        return lane;
      } catch (error) {
        // The store's short timeout can pass during the start too.
        lane.abandon();
        if (timeout !== 'store' || performance.now() > deadlineMs) throw error;
      }
    }
  }

  private tally({ fault, timeout }: Program, { exchanges, struck }: TrialResult): void {
    const all = exchanges.flat();
    const firsts = exchanges.flatMap((ofKey) => ofKey.slice(0, 1));
    const figures = {
      Handlers: 1,
      Requests: all.length,
      Cuts: Number(struck && fault!.cut),
      Pauses: Number(struck && !fault!.cut),
      'Pauses longer than a timeout': Number(struck && !fault!.cut && timeout !== 'none'),
      Deadlocks: all.filter(({ runs }) => runs[0]?.deadlocked).length,
      'First answer: success': firsts.filter(({ status }) => status === 201).length,
      'First answer: stored refusal': firsts.filter(({ status }) => status === 402 || status === 422).length,
      'First answer: 500': firsts.filter(({ status }) => status === 500).length,
      'First answer: 503': firsts.filter(({ status }) => status === 503).length,
      'Returned with no fault, and was refused': firsts.filter(
        ({ status, runs, disturbed }) => status === 500 && !disturbed && runs[0]?.outcome === 201,
      ).length,
      '503 that had committed, and was replayed': exchanges.filter(
        (ofKey) => ofKey.find(({ status }) => status === 201)?.replayed,
      ).length,
    };
    for (const [name, count] of Object.entries(figures)) this.counts[name] = (this.counts[name] ?? 0) + count;
  }
}

export async function runCampaign({
  server,
  adminUrl,
  firstSeed,
  handlers,
}: CampaignPlan): Promise<CampaignReport> {
  const scratch = await createDatabase(server, adminUrl);
  const observer = new DataSource({
    ...scratch.options,
    entities: [Rows, Accounts],
    migrations: [CreateGuardiaRecords],
    synchronize: true,
    migrationsRun: true,
    poolSize: 3,
  } as DataSourceOptions);
  const campaign = new Campaign({ type: scratch.options.type, url: scratch.url! }, observer);
  try {
    await observer.initialize();
    await observer.manager.insert(Accounts, { ...TAKEN_ACCOUNT });
    await campaign.runAll(Array.from({ length: handlers }, (_, index) => firstSeed + index));
    return { counts: campaign.counts, findings: await campaign.findings() };
  } finally {
    campaign.close();
    if (observer.isInitialized) await observer.destroy();
    await scratch.drop();
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { createDatabase } from '../../support/databases.js';
import { generate } from './generate.js';
import { Lane } from './lane.js';
import type { Violation } from './model/violations.js';
import { print } from './print.js';
import { flatten, type Program } from './program.js';
import { shrink } from './shrink.js';
import { Accounts, createTables, observerOf, TAKEN_ACCOUNT } from './tables.js';
import { figuresOf } from './tally.js';
import { Trial, type TrialResult } from './trial.js';

type LaneKind = Pick<Program, 'timeout' | 'platform'>;

const LANES: LaneKind[] = [
  ...Array<LaneKind>(3).fill({ timeout: 'none', platform: 'express' }),
  ...Array<LaneKind>(4).fill({ timeout: 'none', platform: 'fastify' }),
  { timeout: 'driver', platform: 'fastify' },
  { timeout: 'store', platform: 'fastify' },
];
const nameOf = ({ timeout, platform }: LaneKind) => `${timeout}/${platform}`;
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
    const queues = new Map(LANES.map((kind) => [nameOf(kind), [] as number[]]));
    for (const seed of seeds.toReversed()) queues.get(nameOf(generate(seed)))!.push(seed);
    const work = async (kind: LaneKind, slot: number) => {
      for (let seed; (seed = queues.get(nameOf(kind))!.pop()) !== undefined;) {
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
        const { violations } = await this.run(candidate, LANES.map(nameOf).indexOf(nameOf(candidate)));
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

  private async startLane({ timeout, platform }: LaneKind): Promise<Lane> {
    const accounts = [++this.lastAccount, ++this.lastAccount];
    await this.observer.manager.insert(
      Accounts,
      accounts.map((id) => ({ id })),
    );
    for (const deadlineMs = performance.now() + START_PATIENCE_MS; ; await sleep(300)) {
      const lane = new Lane(this.database, timeout, platform, accounts);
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

  private tally(program: Program, result: TrialResult): void {
    for (const [name, count] of Object.entries(figuresOf(program, result))) {
      this.counts[name] = (this.counts[name] ?? 0) + count;
    }
  }
}

export async function runCampaign({
  server,
  adminUrl,
  firstSeed,
  handlers,
}: CampaignPlan): Promise<CampaignReport> {
  const scratch = await createDatabase(server, adminUrl);
  const observer = observerOf(scratch.options);
  const campaign = new Campaign({ type: scratch.options.type, url: scratch.url! }, observer);
  try {
    await createTables(observer);
    await campaign.runAll(Array.from({ length: handlers }, (_, index) => firstSeed + index));
    return { counts: campaign.counts, findings: await campaign.findings() };
  } finally {
    campaign.close();
    if (observer.isInitialized) await observer.destroy();
    await scratch.drop();
  }
}

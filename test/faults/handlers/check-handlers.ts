import { fork } from 'node:child_process';
import type { CampaignPlan, CampaignReport, Finding } from './campaign.js';
import { VIOLATIONS } from './model/violations.js';

export const TARGETS = ['postgres/1', 'postgres/0.3', 'mysql/1', 'mysql/0.3'];

/** A run of this size that has none of these has tested too little. */
const TELLING_SIZE = 100;
const ESSENTIALS = [
  'Cuts',
  'Pauses longer than a timeout',
  'Early responses',
  'Events in successes',
  'Units that started as a success was ending',
  'First answer: success',
  'First answer: stored refusal',
];

export interface HandlersPlan {
  /** Each is a server and a version of TypeORM. Each gets seeds of its own. */
  targets: string[];
  urls: Record<string, string | undefined>;
  seed: number;
  /** On each server, whose targets share them. */
  handlers: number;
}

function runWorker(plan: CampaignPlan & { typeorm: string }): Promise<CampaignReport> {
  return new Promise((resolve, reject) => {
    fork(new URL('./worker.js', import.meta.url), [JSON.stringify(plan)])
      .once('message', resolve)
      .once('error', reject)
      .once('close', (code) => reject(new Error(`The run on ${plan.server} ended with code ${code}.`)));
  });
}

function describe(target: string, { kind, detail, seeds, program, smallest }: Finding): string {
  const heading = `${target}: ${VIOLATIONS[kind]} (${detail})`;
  if (seeds.length === 0) return heading;
  return [
    heading,
    `Seeds (${seeds.length}): ${seeds.slice(0, 10).join(', ')}`,
    `npm run test:faults -- --only handlers --target ${target} --handlers 1 --seed ${seeds[0]}`,
    `Its program: ${program}`,
    `Shrunk: ${smallest}\n`,
  ].join('\n');
}

/** Runs generated handlers, prints a table, and gives what failed. */
export async function checkHandlers({ targets, urls, seed, handlers }: HandlersPlan): Promise<string[]> {
  const serverOf = (target: string) => target.split('/')[0];
  const shares = targets.map((target) =>
    Math.ceil(handlers / targets.filter((each) => serverOf(each) === serverOf(target)).length),
  );
  const reports: CampaignReport[] = [];
  console.error(`\n${handlers} generated handlers on each database, from seed ${seed}`);
  // One process at a time on each server, whose connections are limited.
  const onServer = async (server: CampaignPlan['server']) => {
    for (const [index, target] of targets.entries()) {
      const [itsServer, typeorm] = target.split('/') as [string, string];
      if (itsServer !== server) continue;
      const plan = {
        server,
        typeorm,
        adminUrl: urls[server]!,
        firstSeed: shares.slice(0, index).reduce((sum, share) => sum + share, seed),
        handlers: shares[index]!,
      };
      reports[index] = await runWorker(plan);
    }
  };
  await Promise.all([onServer('postgres'), onServer('mysql')]);

  const row = (...cells: unknown[]) => console.log(`| ${cells.join(' | ')} |`);
  row('Server/TypeORM', ...targets);
  row('---', ...targets.map(() => '---'));
  for (const name of Object.keys(reports[0]!.counts)) row(name, ...reports.map(({ counts }) => counts[name]));
  for (const [kind, name] of Object.entries(VIOLATIONS)) {
    const found = reports.map(({ findings }) => findings.find((each) => each.kind === kind));
    if (found.some(Boolean)) row(name, ...found.map((each) => (each ? each.seeds.length || 'yes' : 0)));
  }
  return reports.flatMap(({ counts, findings }, index) => [
    ...findings.map((finding) => describe(targets[index]!, finding)),
    ...ESSENTIALS.filter((name) => shares[index]! >= TELLING_SIZE && !counts[name]).map(
      (name) => `${targets[index]}: "${name}" is 0, so this run proves too little.`,
    ),
  ]);
}

// npm run test:faults [-- --seed 7]
import { randomInt } from 'node:crypto';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { runFaults, type FaultReport } from './run-faults.js';

const ROWS: Record<string, (report: FaultReport) => unknown> = {
  Keys: ({ keys }) => keys,
  Requests: ({ requests }) => requests,
  Retries: ({ retries }) =>
    Object.entries(retries)
      .sort()
      .map(([reason, count]) => `${reason}: ${count}`)
      .join(', '),
  'Instances killed': ({ kills }) => kills,
  'Connections cut': ({ cutConnections }) => cutConnections,
  'Instances that crashed by themselves': ({ crashes }) => crashes.length,
  'Keys without exactly one entry': ({ violations }) => violations.notExactlyOneEntry.length,
  'Acknowledged entries that are missing': ({ violations }) => violations.acknowledgedButMissing.length,
  'Keys with differing final answers': ({ violations }) => violations.differingAnswers.length,
  'Balances that disagree with their entries': ({ violations }) => violations.wrongBalances.length,
};

const { values } = parseArgs({ options: { seed: { type: 'string', default: `${randomInt(1_000_000)}` } } });
if (!/^\d+$/.test(values.seed)) throw new Error(`--seed is "${values.seed}". Use a whole number.`);

function run(url: string, sharedTransaction: boolean, rounds: number): Promise<FaultReport> {
  console.error(
    `\nShared transaction ${sharedTransaction ? 'on' : 'off'}, seed ${values.seed}, ${rounds} rounds`,
  );
  const onRound = (round: number) => process.stderr.write(`${round} `);
  return runFaults(url, {
    seed: Number(values.seed),
    rounds,
    entriesPerRound: 250,
    sharedTransaction,
    onRound,
  });
}

const { startPostgres } = await import(pathToFileURL(resolve('scripts/postgres/embedded.js')).href);
const embedded = process.env.TEST_POSTGRES_URL ? undefined : startPostgres();
try {
  const url: string = process.env.TEST_POSTGRES_URL || (await embedded.ready);
  const on = await run(url, true, 40);
  const off = await run(url, false, 8);
  console.log('\n\n| | Shared transaction on | Off |\n|---|---|---|');
  for (const [name, of] of Object.entries(ROWS)) console.log(`| ${name} | ${of(on)} | ${of(off)} |`);

  const failures = Object.entries({ ...on.violations, crashes: on.crashes })
    .filter(([, culprits]) => culprits.length > 0)
    .map(([name, culprits]) => `${name}: ${culprits.slice(0, 3).join('\n')}`);
  if (off.violations.notExactlyOneEntry.length === 0) {
    failures.push('With the shared transaction off no entry was doubled, so this run proves nothing.');
  }
  console.log(failures.length > 0 ? `\nFailed.\n${failures.join('\n')}` : '\nPassed.');
  process.exitCode = failures.length > 0 ? 1 : 0;
} finally {
  await embedded?.stop();
}

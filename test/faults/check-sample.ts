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

/** Runs the sample under kills and cuts, prints a table, and gives what failed. */
export async function checkSample(url: string, seed: number): Promise<string[]> {
  function run(sharedTransaction: boolean, rounds: number): Promise<FaultReport> {
    console.error(`\nShared transaction ${sharedTransaction ? 'on' : 'off'}, seed ${seed}, ${rounds} rounds`);
    const onRound = (round: number) => process.stderr.write(`${round} `);
    return runFaults(url, { seed, rounds, entriesPerRound: 250, sharedTransaction, onRound });
  }

  const on = await run(true, 40);
  const off = await run(false, 8);
  console.log('\n\n| | Shared transaction on | Off |\n|---|---|---|');
  for (const [name, of] of Object.entries(ROWS)) console.log(`| ${name} | ${of(on)} | ${of(off)} |`);

  const failures = Object.entries({ ...on.violations, crashes: on.crashes })
    .filter(([, culprits]) => culprits.length > 0)
    .map(([name, culprits]) => `${name}: ${culprits.slice(0, 3).join('\n')}`);
  if (off.violations.notExactlyOneEntry.length === 0) {
    failures.push('With the shared transaction off no entry was doubled, so this run proves nothing.');
  }
  return failures;
}

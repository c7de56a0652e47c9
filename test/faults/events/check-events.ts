import type { EventViolations } from './check.js';
import { eventFailures, runEventFaults, type EventFaultReport } from './run-event-faults.js';

const atBoth =
  (name: keyof EventViolations) =>
  ({ webhook, broker }: EventFaultReport) =>
    `${webhook[name].length}, ${broker[name].length}`;

const ROWS: Record<string, (report: EventFaultReport) => unknown> = {
  Entries: ({ entries }) => entries,
  'Refused entries': ({ refusals }) => refusals,
  'Instances killed': ({ kills }) => kills,
  'Database connections cut': ({ cutConnections }) => cutConnections,
  'Webhook calls that failed': ({ webhookFailures }) => webhookFailures,
  'Repeated arrivals': ({ repeats }) => repeats,
  'Writes without exactly one event (webhook, broker)': atBoth('withoutExactlyOneEvent'),
  'Events without a write (webhook, broker)': atBoth('eventsWithoutWrite'),
  'First arrivals out of order (webhook, broker)': atBoth('outOfOrder'),
  'Repeats with another body (webhook, broker)': atBoth('repeatsThatDiffer'),
  "Balances that differ from the consumer's sums": ({ wrongSums }) => wrongSums.length,
};

/** Runs the sample's events under kills, cuts and outages, prints a table, and gives what failed. */
export async function checkEvents(
  urls: { postgres: string; rabbitmq: string },
  seed: number,
): Promise<string[]> {
  function run(outbox: boolean, rounds: number): Promise<EventFaultReport> {
    console.error(`\nOutbox ${outbox ? 'on' : 'off'}, seed ${seed}, ${rounds} rounds`);
    const onRound = (round: number) => process.stderr.write(`${round} `);
    // 500 of each round are accepted.
    return runEventFaults(urls, { seed, rounds, entriesPerRound: 525, outbox, onRound });
  }

  const on = await run(true, 20);
  const off = await run(false, 4);
  console.log('\n\n| | With the outbox | Without |\n|---|---|---|');
  for (const [name, of] of Object.entries(ROWS)) console.log(`| ${name} | ${of(on)} | ${of(off)} |`);

  const failures = eventFailures(on);
  if (off.webhook.withoutExactlyOneEvent.length + off.broker.withoutExactlyOneEvent.length === 0) {
    failures.push('Without the outbox no event was lost, so this run proves nothing.');
  }
  return failures;
}

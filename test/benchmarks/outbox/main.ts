// npm run bench:outbox [-- peers latency post growth mariadb]
import 'reflect-metadata';
import { serverUrl } from '../../support/servers.js';
import { median, table } from '../support/compare.js';
import { drain, idleLatencies, postRates, type Drain } from './measures.js';

const [postgres, mariadb] = [serverUrl('postgres')!, serverUrl('mysql')!];
const ROUNDS = Number(process.env.BENCH_DRAINS ?? 1);
const USUAL = { events: 100_000 };
// The ordered peer would need many minutes for a whole backlog.
const SLOW_PEER_MS = 3000;

type Target = ['at least' | 'at most', number];

/** Each list has a figure for each round. The ratio is the median of the rounds' ratios. */
function row(measure: string, ours: number[], other: number[], target?: Target): string[] {
  const ratio = median(ours.map((each, round) => each / other[round]!));
  const figures = [ours, other].map(median).map((each) => each.toFixed(each < 50 ? 2 : 0));
  const isMet = target && (target[0] === 'at least' ? ratio >= target[1] : ratio <= target[1]);
  return [
    measure,
    figures.join(' : '),
    ratio.toFixed(2),
    target?.join(' ') ?? '',
    target ? (isMet ? 'met' : 'missed') : '',
  ];
}

async function inTurns<Case extends string>(cases: Record<Case, () => Promise<Drain>>, rounds = ROUNDS) {
  const results = {} as Record<Case, { rates: number[]; megabytes: number[] }>;
  for (let round = 0; round < rounds; round++) {
    for (const name of Object.keys(cases) as Case[]) {
      const { perSecond, peakBytes } = await cases[name]();
      results[name] ??= { rates: [], megabytes: [] };
      results[name].rates.push(perSecond);
      results[name].megabytes.push(peakBytes / 1e6);
    }
  }
  return results;
}

async function growth(server: string, url: string, targets: boolean): Promise<string[][]> {
  const { usual, stuck } = await inTurns({
    usual: () => drain(url, 'guardia', USUAL),
    stuck: () => drain(url, 'guardia', { ...USUAL, stuck: 100_000 }),
  });
  const million = await drain(url, 'guardia', { events: 1_000_000 });
  const target = (...given: Target) => (targets ? given : undefined);
  return [
    row(
      `${server}: events a second, 1,000,000 waiting against 100,000`,
      [million.perSecond],
      [median(usual.rates)],
      target('at least', 0.8),
    ),
    row(
      `${server}: events a second, 100,000 stuck behind one key against none`,
      stuck.rates,
      usual.rates,
      target('at least', 0.8),
    ),
    row(
      `${server}: peak MB, 1,000,000 waiting against 100,000`,
      [million.peakBytes / 1e6],
      [median(usual.megabytes)],
      target('at most', 1.2),
    ),
  ];
}

const parts: Record<string, () => Promise<string[][]>> = {
  async peers() {
    const { ours, ownKeys, graphile, ordered, short, orderedShort } = await inTurns({
      ours: () => drain(postgres, 'guardia', USUAL),
      graphile: () => drain(postgres, 'graphileWorker', USUAL),
      ownKeys: () => drain(postgres, 'guardia', { ...USUAL, ownKeys: true }),
      ordered: () => drain(postgres, 'largeBatches', USUAL, SLOW_PEER_MS),
      short: () => drain(postgres, 'guardia', { events: 5000 }),
      orderedShort: () => drain(postgres, 'smallBatches', { events: 5000 }, SLOW_PEER_MS),
    });
    return [
      row('Events a second, against `pg-transactional-outbox`', ours.rates, ordered.rates, ['at least', 5]),
      row('The same with only 5,000 waiting', short.rates, orderedShort.rates),
      row('Events a second, against `graphile-worker`', ours.rates, graphile.rates, ['at least', 1]),
      row('The same when each event has a key of its own', ownKeys.rates, graphile.rates),
    ];
  },
  async latency() {
    const [ours, other] = await idleLatencies(postgres, ['guardia', 'graphileWorker']);
    return [
      row(
        'Milliseconds from commit to delivery, against `graphile-worker`',
        [ours!],
        [other!],
        ['at most', 1.5],
      ),
    ];
  },
  async post() {
    const { withEvent, without } = await postRates(postgres);
    return [
      row(
        "The sample's POSTs a second, with an event against without",
        withEvent.perSecond,
        without.perSecond,
        ['at least', 0.85],
      ),
      row('The same, in µs of server CPU a request', withEvent.cpuMicroseconds, without.cpuMicroseconds),
    ];
  },
  growth: () => growth('PostgreSQL', postgres, true),
  async mariadb() {
    const [[ours], [other]] = [
      await idleLatencies(mariadb, ['guardia']),
      await idleLatencies(postgres, ['guardia']),
    ];
    return [
      ...(await growth('MariaDB', mariadb, false)),
      row('MariaDB: milliseconds from commit to delivery, against PostgreSQL', [ours!], [other!]),
    ];
  },
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);

if (!postgres || (!mariadb && chosen.includes('mariadb')) || chosen.some((name) => !parts[name])) {
  console.error(`Set TEST_POSTGRES_URL and TEST_MYSQL_URL. The parts are: ${Object.keys(parts).join(', ')}.`);
  process.exit(1);
}

const rows: string[][] = [];
for (const name of chosen) {
  console.error(`Measuring: ${name}`);
  rows.push(...(await parts[name]!()));
}
console.log(table(['Measure', 'Figures', 'Ratio', 'Target', 'Result'], rows));

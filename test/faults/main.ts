// npm run test:faults [-- --seed 7 --only handlers|sample|events --handlers 20000 --target postgres/1]
import { randomInt } from 'node:crypto';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { serverUrl } from '../support/servers.js';
import { checkSample } from './check-sample.js';
import { checkEvents } from './events/check-events.js';
import { checkHandlers, TARGETS } from './handlers/check-handlers.js';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: `${randomInt(1_000_000)}` },
    only: { type: 'string' },
    handlers: { type: 'string', default: '20000' },
    target: { type: 'string', multiple: true },
  },
});

function wholeNumber(name: 'seed' | 'handlers', least: number): number {
  if (/^\d+$/.test(values[name]) && Number(values[name]) >= least) return Number(values[name]);
  throw new Error(`--${name} is "${values[name]}". Use a whole number from ${least}.`);
}

function requireOneOf(name: string, value: string | undefined, allowed: string[]): void {
  if (value === undefined || allowed.includes(value)) return;
  throw new Error(`--${name} is "${value}". Use one of ${allowed.join(', ')}.`);
}

const [seed, handlers] = [wholeNumber('seed', 0), wholeNumber('handlers', 1)];
const [mysql, rabbitmq] = [serverUrl('mysql'), serverUrl('rabbitmq')];
const available = TARGETS.filter((target) => mysql || target.startsWith('postgres'));
if (!mysql) console.error('TEST_MYSQL_URL is not set, so MariaDB is left out.');
if (!rabbitmq) console.error('TEST_RABBITMQ_URL is not set, so the events are left out.');
requireOneOf('only', values.only, ['handlers', 'sample', ...(rabbitmq ? ['events'] : [])]);
const isChosen = (part: string) => (values.only ?? part) === part;
for (const target of values.target ?? []) requireOneOf('target', target, available);

const { startPostgres } = await import(pathToFileURL(resolve('scripts/postgres/embedded.js')).href);
const embedded = serverUrl('postgres') ? undefined : startPostgres();
try {
  const postgres: string = serverUrl('postgres') ?? (await embedded.ready);
  const plan = { targets: values.target ?? available, urls: { postgres, mysql }, seed, handlers };
  const failures = [
    ...(isChosen('handlers') ? await checkHandlers(plan) : []),
    ...(isChosen('sample') ? await checkSample(postgres, seed) : []),
    ...(isChosen('events') && rabbitmq ? await checkEvents({ postgres, rabbitmq }, seed) : []),
  ];
  console.log(failures.length > 0 ? `\nFailed.\n${failures.join('\n')}` : '\nPassed.');
  process.exitCode = failures.length > 0 ? 1 : 0;
} finally {
  await embedded?.stop();
}

// npm run test:faults [-- --seed 7 --only handlers|sample --handlers 20000 --target postgres/1]
import { randomInt } from 'node:crypto';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { serverUrl } from '../support/servers.js';
import { checkSample } from './check-sample.js';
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
const mysql = serverUrl('mysql');
const available = TARGETS.filter((target) => mysql || target.startsWith('postgres'));
if (!mysql) console.error('TEST_MYSQL_URL is not set, so MariaDB is left out.');
requireOneOf('only', values.only, ['handlers', 'sample']);
for (const target of values.target ?? []) requireOneOf('target', target, available);

const { startPostgres } = await import(pathToFileURL(resolve('scripts/postgres/embedded.js')).href);
const embedded = serverUrl('postgres') ? undefined : startPostgres();
try {
  const postgres: string = serverUrl('postgres') ?? (await embedded.ready);
  const plan = { targets: values.target ?? available, urls: { postgres, mysql }, seed, handlers };
  const failures = [
    ...(values.only === 'sample' ? [] : await checkHandlers(plan)),
    ...(values.only === 'handlers' ? [] : await checkSample(postgres, seed)),
  ];
  console.log(failures.length > 0 ? `\nFailed.\n${failures.join('\n')}` : '\nPassed.');
  process.exitCode = failures.length > 0 ? 1 : 0;
} finally {
  await embedded?.stop();
}

// npm test [-- <Jest's arguments>]. With --ci, a skipped test fails the run.
import { accessSync, constants, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, relative } from 'node:path';
import { startPostgres } from './postgres/embedded.js';
import { ensureBuilt } from './support/fresh-build.js';
import { inProject, main, ROOT, run } from './support/project.js';

const SWITCHES = {
  TEST_MYSQL_URL: ['MySQL/MariaDB', 'mysql://root@127.0.0.1:3306/test'],
  TEST_REDIS_URL: ['Redis', 'redis://127.0.0.1:6379'],
  TEST_RABBITMQ_URL: ['RabbitMQ', 'amqp://guest:guest@127.0.0.1:5672'],
  TEST_NATS_URL: ['NATS', 'nats://127.0.0.1:4222'],
  TEST_INSTALLS: ['Install (npm registry)', '1'],
  TEST_CHROMIUM_PATH: ['Browser', '/usr/bin/chromium'],
};
const SLOWEST_FILES = 10;

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function chromiumOnPath() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isProgram) ?? '';
}

async function runJest(args, env) {
  const folder = mkdtempSync(join(tmpdir(), 'guardia-test-'));
  const report = join(folder, 'report.json');
  try {
    const jest = [inProject('node_modules/jest/bin/jest.js'), '--json', `--outputFile=${report}`, ...args];
    const code = await run(process.execPath, jest, { env });
    return { code, results: existsSync(report) ? JSON.parse(readFileSync(report, 'utf8')) : undefined };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function printSlowest(files) {
  if (files.length <= SLOWEST_FILES) return;
  const slowest = files
    .map(({ name, startTime, endTime }) => ({ name, seconds: (endTime - startTime) / 1000 }))
    .sort((a, b) => b.seconds - a.seconds)
    .slice(0, SLOWEST_FILES);
  console.log('\nThe slowest files:');
  for (const { name, seconds } of slowest) {
    console.log(`${seconds.toFixed(1).padStart(7)} s  ${relative(ROOT, name)}`);
  }
  console.log();
}

await main(async () => {
  await ensureBuilt();
  const args = process.argv.slice(2);
  const env = { ...process.env };
  env.TEST_CHROMIUM_PATH ??= chromiumOnPath();
  const postgres = env.TEST_POSTGRES_URL ? undefined : startPostgres();
  if (postgres) {
    console.error('TEST_POSTGRES_URL is not set: starting a throw-away PostgreSQL.');
    env.TEST_POSTGRES_URL = await postgres.ready;
  }
  const { code, results } = await runJest(args, env).finally(() => postgres?.stop());

  printSlowest(results?.testResults ?? []);
  for (const [name, [suites, example]] of Object.entries(SWITCHES)) {
    if (!env[name]) console.log(`${suites} suites are off. To run them, set ${name}, such as ${example}`);
  }
  if (!results) return code;
  const skipped = results.numPendingTests + results.numTodoTests;
  const forbidden = args.includes('--ci') ? skipped : 0;
  if (skipped) console.log(`${skipped} skipped${forbidden ? ', which fails a run with --ci' : ''}`);
  const failed = results.numFailedTests + results.numRuntimeErrorTestSuites + forbidden;
  console.log(`${results.numPassedTests} passed, ${failed} failed`);
  return code || (failed ? 1 : 0);
});

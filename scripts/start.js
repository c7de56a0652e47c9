// npm start: from a fresh clone to a running, seeded sample.
import { startPostgres } from './postgres/embedded.js';
import { dataFolder, keptSecret } from './support/data-folder.js';
import { ensureBuilt } from './support/fresh-build.js';
import { importSample, inProject, main } from './support/project.js';

// A signal sent to npm alone may stop at the shell between npm and this script.
function parentGone() {
  const parent = process.ppid;
  return new Promise((resolve) => {
    if (process.env.npm_lifecycle_event) setInterval(() => process.ppid !== parent && resolve(), 200).unref();
  });
}

function welcome({ url, settings, folder, demoId }) {
  const token = settings.jwtSecret ? ' -H "Authorization: Bearer $TOKEN"' : '';
  const lines = [
    `The ledger is running on ${settings.adapter}. Ctrl-C stops it.`,
    `  Docs  ${url}/docs`,
    `  Try   curl -i${token} "${url}/api/v1/ledgers/${demoId}/entries?page_size=3"`,
    ...(token ? ['        TOKEN is an HS256 token under JWT_SECRET, with a sub and the tenant "demo".'] : []),
    ...(folder ? [`  Data  ${folder}`] : []),
  ];
  console.log(`\n${lines.join('\n')}\n`);
}

await main(async () => {
  const orphaned = parentGone();
  await ensureBuilt();
  const { loadEnvFile } = await importSample('settings/env-file.js');
  const { readSettings } = await importSample('settings/settings.js');
  const { checkAddress } = await importSample('server/check-address.js');
  const { shutDown, stopSignal } = await importSample('server/shut-down.js');

  loadEnvFile(inProject('.env'));
  const embedded = !process.env.DATABASE_URL?.trim();
  const ownSecret = !process.env.GUARDIA_TOKEN_SECRETS?.trim();
  const folder = embedded || ownSecret ? dataFolder() : undefined;
  const env = { ...process.env };
  if (ownSecret) env.GUARDIA_TOKEN_SECRETS = keptSecret(folder, 'token-secret');
  // The real URL is known only once the server runs, and a wrong setting should not wait for that.
  if (embedded) env.DATABASE_URL = 'postgres://embedded';
  const settings = readSettings(env);
  await checkAddress(settings);

  const stopped = Promise.race([stopSignal(), orphaned]);
  const postgres = embedded
    ? startPostgres({ lastingFolder: folder, password: keptSecret(folder, 'postgres-password') })
    : undefined;
  try {
    const [databaseUrl, { DataSource }, { createApp }, { seed, DEMO_LEDGER_ID }] = await Promise.all([
      postgres?.ready ?? settings.databaseUrl,
      import('typeorm'),
      importSample('server/create-app.js'),
      importSample('database/seed.js'),
    ]);
    const app = await createApp({ ...settings, databaseUrl }, { logger: ['fatal', 'error', 'warn'] });
    await seed(app.get(DataSource));
    await app.listen(settings.port, settings.host);
    app.useLogger(['fatal', 'error', 'warn', 'log']);
    welcome({ url: await app.getUrl(), settings, folder, demoId: DEMO_LEDGER_ID });

    const failure = await (postgres ? Promise.race([stopped, postgres.failed]) : stopped);
    await shutDown(app);
    if (failure) throw failure;
  } finally {
    await postgres?.stop();
  }
});

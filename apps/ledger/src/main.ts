import { Logger } from '@nestjs/common';
import { checkAddress } from './server/check-address.js';
import { createApp } from './server/create-app.js';
import { shutDown, stopSignal } from './server/shut-down.js';
import { loadEnvFile } from './settings/env-file.js';
import { readSettings } from './settings/settings.js';
import { StartError } from './settings/start.error.js';

async function main(): Promise<void> {
  loadEnvFile();
  const settings = readSettings(process.env);
  await checkAddress(settings);
  const app = await createApp(settings);
  await app.listen(settings.port, settings.host);
  const stopped = stopSignal();
  new Logger('Ledger').log(`Listening on ${await app.getUrl()}`);
  await stopped;
  await shutDown(app);
}

main().catch((error: unknown) => {
  console.error(error instanceof StartError ? error.message : error);
  process.exit(1);
});

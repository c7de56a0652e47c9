// Owns one embedded PostgreSQL in a process of its own. However the parent ends, kill -9 included, the channel to it
// closes, and the server is stopped and the temporary files are removed.
import { once } from 'node:events';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { STOP_SIGNALS } from '../support/project.js';
import { giveToServerUser, prepareBinaries, temporaryFolder } from './binaries.js';
import { Cluster } from './cluster.js';

const released = new Promise((resolve) => {
  for (const event of ['disconnect', ...STOP_SIGNALS]) process.on(event, resolve);
});
const tell = (message) => new Promise((resolve) => process.send(message, resolve));

const [{ lastingFolder, password }] = await once(process, 'message');
const scratch = temporaryFolder();
let cluster;
try {
  const folder = lastingFolder ?? join(scratch, 'data');
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  giveToServerUser(folder);
  cluster = new Cluster({ binaries: prepareBinaries(scratch), folder, password, durable: !!lastingFolder });
  await tell({ url: await cluster.start() });
  const crashed = await Promise.race([released.then(() => false), cluster.stopped.then(() => true)]);
  if (crashed) await tell({ error: `Embedded PostgreSQL stopped:\n${cluster.log.trim()}` });
} catch (error) {
  await tell({ error: error.message });
} finally {
  await cluster?.stop().catch(() => undefined);
  rmSync(scratch, { recursive: true, force: true });
  process.exit();
}

import { once } from 'node:events';
import { createServer } from 'node:net';
import type { Settings } from '../settings/settings.js';
import { StartError } from '../settings/start.error.js';

/** Fails before any slow work if the app could not listen. */
export async function checkAddress({ host, port }: Pick<Settings, 'host' | 'port'>): Promise<void> {
  const probe = createServer((socket) => socket.destroy()).listen(port, host);
  await once(probe, 'listening').catch(({ code }: NodeJS.ErrnoException) => {
    throw new StartError(
      code === 'EADDRINUSE'
        ? `Port ${port} is already in use on ${host}. Set PORT to a free one.`
        : `Cannot listen on ${host}, port ${port} (${code}). Check HOST and PORT.`,
    );
  });
  await once(probe.close(), 'close');
}

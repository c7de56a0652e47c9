import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Failure } from '../support/project.js';

/**
 * Starts embedded PostgreSQL. Without a `lastingFolder` its data is thrown away at the end.
 * `ready` gives its URL, and `failed` a `Failure` if it ends before `stop()`.
 */
export function startPostgres({ lastingFolder, password = randomBytes(16).toString('hex') } = {}) {
  // Detached, so that Ctrl-C reaches the app first and the database outlives the last request.
  const keeper = fork(new URL('keeper.js', import.meta.url), {
    detached: true,
    windowsHide: true,
    execArgv: [],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  keeper.send({ lastingFolder, password });
  const ended = once(keeper, 'exit');
  let reason = 'Embedded PostgreSQL stopped.';
  const failed = ended.then(() => new Failure(reason));
  const started = new Promise((resolve) => {
    keeper.on('message', ({ url, error }) => (url ? resolve(url) : (reason = error)));
  });
  return {
    ready: Promise.race([started, failed.then((failure) => Promise.reject(failure))]),
    failed,
    async stop() {
      if (keeper.connected) keeper.disconnect();
      await ended;
    },
  };
}

import type { Server } from 'node:http';
import type { INestApplication } from '@nestjs/common';

const GRACE_MS = 10_000;
const SWEEP_MS = 20;

/** Resolves at the first signal to stop. Later ones are ignored, since Ctrl-C under npm arrives twice. */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
  });
}

/** Takes no new connection, lets running requests finish, and only then closes the database and Redis. */
export async function shutDown(app: INestApplication<Server>): Promise<void> {
  const server = app.getHttpServer();
  // Without these two, a keep-alive client could hold its connection open until the deadline.
  server.prependListener('request', (_request, response) => response.setHeader('Connection', 'close'));
  const sweep = setInterval(() => server.closeIdleConnections(), SWEEP_MS);
  const deadline = setTimeout(() => server.closeAllConnections(), GRACE_MS);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweep);
  clearTimeout(deadline);
  await app.close();
}

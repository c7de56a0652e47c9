import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** Stands between the sample and a shared server, so that a test can have an outage all to itself. */
export async function startRelay(serverUrl: string, defaultPort: number) {
  const target = new URL(serverUrl);
  const sockets = new Set<Socket>();
  let isUp = true;
  const relay = createServer((near) => {
    if (!isUp) return void near.destroy();
    const far = connect(Number(target.port || defaultPort), target.hostname);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from.setNoDelay());
      from.on('error', () => undefined).on('close', () => to.destroy());
      from.pipe(to);
    }
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  const setUp = (up: boolean) => {
    isUp = up;
    if (!up) sockets.forEach((socket) => socket.destroy());
  };
  return {
    url: Object.assign(new URL(serverUrl), { host: `127.0.0.1:${(relay.address() as AddressInfo).port}` })
      .href,
    setUp,
    async close() {
      setUp(false);
      await once(relay.close(), 'close');
    },
  };
}

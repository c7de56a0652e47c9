import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** Stands between a client and a shared server. `silence()` drops all that the present connections send, for good. */
export async function startSilenceableRelay(serverUrl: string) {
  const target = new URL(serverUrl);
  const sockets = new Set<Socket>();
  const relay = createServer((near) => {
    const far = connect(Number(target.port), target.hostname);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from.setNoDelay());
      from.on('error', () => undefined).on('close', () => to.destroy());
      from.pipe(to);
    }
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  return {
    url: Object.assign(new URL(serverUrl), { host: `127.0.0.1:${(relay.address() as AddressInfo).port}` })
      .href,
    silence: () => sockets.forEach((socket) => socket.unpipe().resume()),
    cut,
    close: () => void (cut(), relay.close()),
  };
}

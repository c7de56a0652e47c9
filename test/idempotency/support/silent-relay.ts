import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** A relay on loopback whose connections can all stop answering, new ones included. */
export async function silentRelay(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const { hostname, port } = url;
  const sockets = new Set<Socket>();
  let held: (() => void)[] | undefined;
  let changeAnswer = (bytes: Buffer) => bytes;
  const pass = (step: () => unknown) => (held ? held.push(step) : step());
  const server = createServer((near) => {
    const far = connect(Number(port), hostname);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from.on('error', () => undefined));
      from
        .on('data', (bytes) => pass(() => to.write(from === far ? changeAnswer(bytes) : bytes)))
        .on('close', () => pass(() => to.end()));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url.port = String((server.address() as AddressInfo).port);
  return {
    url: url.href,
    changeAnswers: (change: typeof changeAnswer) => void (changeAnswer = change),
    pause: () => void (held ??= []),
    resume() {
      const steps = held ?? [];
      held = undefined;
      for (const step of steps) step();
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

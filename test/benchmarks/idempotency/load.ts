import { connect } from 'node:net';

export interface Traffic {
  readonly path: (connection: number) => string;
  readonly body: string;
  readonly key: () => string;
  /** Whether every response must be a replay, or none may be. */
  readonly replays: boolean;
}

function drive(port: number, traffic: Traffic, connection: number, goOn: () => boolean): Promise<number> {
  const { path, body, key, replays } = traffic;
  const head = `POST ${path(connection)} HTTP/1.1\r\nHost: bench\r\nContent-Type: application/json\r\nContent-Length: ${Buffer.byteLength(body)}\r\n`;
  return new Promise((resolve, reject) => {
    let [received, answered] = ['', 0];
    const socket = connect({ port, host: '127.0.0.1', noDelay: true })
      .setEncoding('latin1')
      .on('error', reject);
    const next = () => {
      if (goOn()) socket.write(`${head}Idempotency-Key: ${key()}\r\n\r\n${body}`);
      else socket.end(() => resolve(answered));
    };
    socket.once('connect', next).on('data', (text) => {
      received += text;
      const bodyStart = received.indexOf('\r\n\r\n') + 4;
      const length = Number(/content-length: (\d+)/i.exec(received)?.[1]);
      if (bodyStart === 3 || received.length < bodyStart + length) return;
      if (!received.startsWith('HTTP/1.1 201') || /idempotent-replayed: true/i.test(received) !== replays) {
        return socket.destroy(new Error(`Unexpected response:\n${received}`));
      }
      [received, answered] = ['', answered + 1];
      next();
    });
  });
}

/** Keeps each connection busy while `goOn` says so, checks every response, and counts them. */
export async function load(port: number, traffic: Traffic, connections: number, goOn: () => boolean) {
  const counts = await Promise.all(
    Array.from({ length: connections }, (_, n) => drive(port, traffic, n, goOn)),
  );
  return counts.reduce((sum, count) => sum + count);
}

/** The nth of a series of keys that can be sent again. `seededKeySql` makes the same ones. */
export const numberedKey = (n: number) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`;

export const seededKeySql = `'00000000-0000-4000-8000-' || lpad(n::text, 12, '0')`;

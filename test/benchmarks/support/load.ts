import { connect } from 'node:net';

export interface Traffic {
  /** The next request of a connection, as it goes over the wire. */
  request(connection: number): string;
  accepts(response: string): boolean;
}

function drive(port: number, traffic: Traffic, connection: number, goOn: () => boolean): Promise<number> {
  return new Promise((resolve, reject) => {
    let [received, answered] = ['', 0];
    const socket = connect({ port, host: '127.0.0.1', noDelay: true })
      .setEncoding('latin1')
      .on('error', reject);
    const next = () => {
      if (goOn()) socket.write(traffic.request(connection));
      else socket.end(() => resolve(answered));
    };
    socket.once('connect', next).on('data', (text) => {
      received += text;
      const bodyStart = received.indexOf('\r\n\r\n') + 4;
      const length = Number(/content-length: (\d+)/i.exec(received)?.[1]);
      if (bodyStart === 3 || received.length < bodyStart + length) return;
      if (!traffic.accepts(received)) return socket.destroy(new Error(`Unexpected response:\n${received}`));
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

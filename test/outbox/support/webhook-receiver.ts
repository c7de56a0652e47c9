import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

export const newSecret = () => `whsec_${randomBytes(32).toString('base64')}`;

export interface Call {
  method: string;
  path: string;
  headers: IncomingHttpHeaders & Record<string, string>;
  body: string;
  atMs: number;
}

/** An HTTP server on loopback that notes each call. `answer` can be changed while it runs. */
export async function startReceiver(
  answer = (response: ServerResponse, _call: Call): unknown => response.end(),
) {
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    const call = {
      method: request.method,
      path: request.url,
      headers: request.headers,
      body,
      atMs: Date.now(),
    };
    receiver.calls.push(call as Call);
    receiver.answer(response, call as Call);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const receiver = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/events`,
    calls: [] as Call[],
    answer,
    close: () => void server.close().closeAllConnections(),
  };
  return receiver;
}

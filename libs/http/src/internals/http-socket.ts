import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { changedPackage } from './changed-package.js';

/** The response that a socket is sending. Node's own handler of `clientError` looks at the same member. */
export function responseOn(socket: object): ServerResponse | undefined {
  return (socket as { _httpMessage?: ServerResponse })._httpMessage;
}

export function checkHttpSocket(): void {
  const socket = new Socket();
  const response = new ServerResponse(new IncomingMessage(socket));
  response.assignSocket(socket);
  if (responseOn(socket) !== response) throw changedPackage('Node.js', 'the member _httpMessage of a socket');
}

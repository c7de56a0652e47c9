import { STATUS_CODES, type Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { Logger } from '@nestjs/common';
import { newUuidV7, toErrorItem } from '#core';
import { generalFault } from '../responses/faults-of.js';
import { VENDOR_JSON } from '../negotiation/media-types.js';
import { responseOn } from '../internals/http-socket.js';

const STATUSES: Readonly<Record<string, number>> = {
  HPE_HEADER_OVERFLOW: 431,
  ERR_HTTP_REQUEST_TIMEOUT: 408,
};

function refusal(status: number, traceId: string): string {
  const body = JSON.stringify({ errors: [toErrorItem(generalFault(status))] });
  return [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    `X-Grd-Trace-Id: ${traceId}`,
    `X-Grd-Correlation-Id: ${newUuidV7()}`,
    `Content-Type: ${VENDOR_JSON}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Content-Language: en',
    'Cache-Control: no-store',
    'Connection: close',
    '',
    body,
  ].join('\r\n');
}

/** Gives the standard's form to what Node refuses before there is a request, such as a URL past 16 KB. */
export function answerUnparsedRequests(server: Server): void {
  server.prependListener('clientError', (error: NodeJS.ErrnoException, socket: Duplex) => {
    const answering = responseOn(socket)?.headersSent;
    const code = error.code ?? '';
    const status = STATUSES[code] ?? (code.startsWith('HPE_') ? 400 : undefined);
    if (status && socket.writable && !answering) {
      const traceId = newUuidV7();
      new Logger('Guardia').warn(
        `A request that is not valid HTTP was answered ${status} ${code} (trace ${traceId})`,
      );
      socket.write(refusal(status, traceId));
    }
    socket.destroy();
  });
}

import type { StreamableFile } from '@nestjs/common';
import type { ErrorResponder } from './error-responder.js';
import type { Exchange } from '../exchange/exchange.js';
import { hasOwnErrorHandler } from '../internals/streamable-file.js';

/** A file that fails before its first byte gets an error response; one that fails later breaks the connection. */
export function watchStream(exchange: Exchange, file: StreamableFile, responder: ErrorResponder): void {
  if (hasOwnErrorHandler(file)) return;
  file.getStream().once('error', (error) => {
    if (exchange.rawResponse.headersSent) responder.abort(exchange, error);
  });
  // Fastify never calls this. It passes an early failure to the exception filter.
  file.setErrorHandler((error) => {
    if (!exchange.rawResponse.headersSent) responder.respond(exchange, error);
  });
}

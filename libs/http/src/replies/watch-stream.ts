import { StreamableFile } from '@nestjs/common';
import type { ErrorResponder } from '../errors/error-responder.js';
import type { Exchange } from '../exchange/exchange.js';

// Nest makes the default handler anew for each file, so only its source tells it from one that the app set.
const DEFAULT_HANDLER = String(new StreamableFile(Buffer.alloc(0)).errorHandler);

/** A file that fails before its first byte gets an error response; one that fails later breaks the connection. */
export function watchStream(exchange: Exchange, file: StreamableFile, responder: ErrorResponder): void {
  if (String(file.errorHandler) !== DEFAULT_HANDLER) return;
  file.getStream().once('error', (error) => {
    if (exchange.rawResponse.headersSent) responder.abort(exchange, error);
  });
  // Only Express calls this. Fastify passes an early failure to the exception filter.
  file.setErrorHandler((error) => {
    if (!exchange.rawResponse.headersSent) responder.respond(exchange, error);
  });
}

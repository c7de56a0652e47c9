import type { AbstractHttpAdapter } from '@nestjs/core';
import { SetupError } from '#core';
import type { HttpApp } from '../app/http-app.js';
import { PendingReply } from '../app/pending-reply.js';
import { exchangeOfRequest } from '../exchange/exchange-of.js';
import { beforeReply, wrapNotFoundHandler } from '../internals/adapter-methods.js';
import { noteUnknownRoute } from '../responses/faults-of.js';
import { hookConnectAdapter } from './connect.adapter.js';
import { hookFastifyAdapter } from './fastify.adapter.js';

const HOOKS = new Map([
  ['express', hookConnectAdapter],
  ['node', hookConnectAdapter],
  ['fastify', hookFastifyAdapter],
]);

/** Makes an adapter open an exchange for each request, read JSON with the library's parser and send its replies. */
export function hookAdapter(adapter: AbstractHttpAdapter, app: HttpApp): void {
  const type = adapter.getType();
  const hook = HOOKS.get(type);
  if (!hook) {
    throw new SetupError(
      'GuardiaModule',
      `the HTTP adapter "${type}" is not supported.`,
      'Use ExpressAdapter, FastifyAdapter or NodeAdapter.',
    );
  }
  hook(adapter, app);
  wrapNotFoundHandler(adapter, (notFound) => (request, response, next) => {
    const exchange = exchangeOfRequest(request);
    if (exchange) noteUnknownRoute(exchange);
    return notFound(request, response, next);
  });
  beforeReply(adapter, (body) => {
    if (!(body instanceof PendingReply)) return false;
    body.send();
    return true;
  });
}

import type { AbstractHttpAdapter } from '@nestjs/core';
import { SetupError } from '#core';
import { appOf, type HttpApp } from '../app/http-app.js';
import { exchangeOfRequest } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { Reply } from '../exchange/reply.js';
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
  beforeReply(adapter, (response, body) => {
    if (!(body instanceof Reply)) return false;
    const { request, req } = response as { request?: unknown; req?: unknown };
    const exchange = exchangeOfRequest(request ?? req) as Exchange;
    appOf(exchange).sender.send(exchange, body);
    return true;
  });
}

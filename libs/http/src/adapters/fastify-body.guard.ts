import { HttpException, type CanActivate } from '@nestjs/common';
import { exchangeOf } from '../exchange/exchange-of.js';

interface Fastify {
  readonly initialConfig: { readonly onProtoPoisoning?: string; readonly onConstructorPoisoning?: string };
  getDefaultJsonParser(
    onProtoPoisoning: string,
    onConstructorPoisoning: string,
  ): (request: unknown, text: string, done: (error: Error | null, body: unknown) => void) => void;
}

const MAY_POISON = /__proto__|constructor|\\u00/;

/**
 * Fastify's parsers refuse unknown types and prototype keys. The library's leave that to its pipe, so this does it for
 * the routes that `optIn` leaves out. It runs after `RouteGuard`.
 */
export const fastifyBodyGuard: CanActivate = {
  canActivate(context) {
    const exchange = exchangeOf(context);
    if (!exchange || exchange.plan) return true;
    const { request, body, unreadBody } = exchange;
    const { server } = request as { server?: Partial<Fastify> };
    if (!server?.getDefaultJsonParser) return true;
    if (unreadBody && exchange.hasBody) throw new HttpException('Unsupported Media Type', 415);
    if (!body?.json || !MAY_POISON.test(body.json)) return true;

    const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = server.initialConfig ?? {};
    let refusal: Error | null = null;
    server.getDefaultJsonParser(onProtoPoisoning, onConstructorPoisoning)(
      request,
      body.json,
      (error, value) => {
        refusal = error;
        request.body = value;
      },
    );
    if (refusal) throw refusal;
    return true;
  },
};

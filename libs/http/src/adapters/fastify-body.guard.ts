import { HttpException, type CanActivate, type ExecutionContext } from '@nestjs/common';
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
 * the bodies that the pipe does not check. It runs after `RouteGuard`.
 */
export class FastifyBodyGuard implements CanActivate {
  constructor(private readonly pipeValidates: boolean) {}

  canActivate(context: ExecutionContext): boolean {
    const exchange = exchangeOf(context);
    if (!exchange?.hasBody || (this.pipeValidates && exchange.plan?.route.takesBody)) return true;
    const { request, body, unreadBody, plan } = exchange;
    const { server } = request as { server?: Partial<Fastify> };
    if (!server?.getDefaultJsonParser) return true;
    if (unreadBody && !plan) throw new HttpException('Unsupported Media Type', 415);
    if (!body?.json || !MAY_POISON.test(body.json)) return true;

    const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = server.initialConfig ?? {};
    const parse = server.getDefaultJsonParser(onProtoPoisoning, onConstructorPoisoning);
    let refusal: Error | null = null;
    parse(request, body.json, (error, value) => {
      refusal = error;
      request.body = value;
    });
    if (refusal) throw refusal;
    return true;
  }
}

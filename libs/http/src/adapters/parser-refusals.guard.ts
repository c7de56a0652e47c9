import { BadRequestException, HttpException, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { isRecord } from '#core';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';

interface Fastify {
  readonly initialConfig: { readonly onProtoPoisoning?: string; readonly onConstructorPoisoning?: string };
  getDefaultJsonParser(
    onProtoPoisoning: string,
    onConstructorPoisoning: string,
  ): (request: unknown, text: string, done: (error: Error | null, body: unknown) => void) => void;
}

const MAY_POISON = /__proto__|constructor|\\u00/;

function refuseAsFastify({ request }: Exchange, json: string): void {
  const { server } = request as { server: Fastify };
  const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = server.initialConfig;
  let refusal: Error | null = null;
  server.getDefaultJsonParser(onProtoPoisoning, onConstructorPoisoning)(request, json, (error, value) => {
    refusal = error;
    request.body = value;
  });
  if (refusal) throw refusal;
}

function refuseAsNodeAdapter(json: string): void {
  JSON.parse(json, (key, value: unknown) => {
    if (
      key === '__proto__' ||
      (key === 'constructor' && isRecord(value) && Object.hasOwn(value, 'prototype'))
    ) {
      throw new BadRequestException('Object contains forbidden prototype property');
    }
    return value;
  });
}

/**
 * The parsers of Fastify and of `NodeAdapter` refuse prototype keys, and Fastify's refuse unknown types. The library's
 * parser leaves that to its pipe, so this guard does it for the bodies that the pipe does not check.
 */
export class ParserRefusalsGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const exchange = exchangeOf(context);
    if (!exchange?.hasBody) return true;
    const { route, body, unreadBody, adapter } = exchange;
    if (route?.parts.pipe && route.takesBody) return true;
    const type = adapter.getType();
    if (type === 'fastify' && unreadBody && !route?.standard)
      throw new HttpException('Unsupported Media Type', 415);
    if (!body?.json || !MAY_POISON.test(body.json)) return true;
    if (type === 'fastify') refuseAsFastify(exchange, body.json);
    if (type === 'node') refuseAsNodeAdapter(body.json);
    return true;
  }
}

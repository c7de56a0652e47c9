import type { AbstractHttpAdapter } from '@nestjs/core';
import { SetupError } from '#core';
import { exchangeOfRequest } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import type { ReplySender } from '../replies/reply-sender.js';
import { Reply } from '../replies/reply.js';
import type { AdapterHooks } from './adapter-hooks.js';
import { hookExpress } from './express.adapter.js';
import { hookFastify } from './fastify.adapter.js';

const HOOKED = Symbol.for('nestjs-guardia.hooked');

function refuse(problem: string, fix: string): never {
  throw new SetupError('GuardiaModule', problem, fix);
}

/** The one place where Express and Fastify differ. */
export function hookAdapter(adapter: AbstractHttpAdapter, hooks: AdapterHooks, sender: ReplySender): void {
  if (HOOKED in adapter)
    refuse('it is imported twice.', 'Keep one forRoot() or forRootAsync(), in the root module.');
  Object.defineProperty(adapter, HOOKED, { value: true });
  const type = adapter.getType();
  if (type === 'express') hookExpress(adapter, hooks);
  else if (type === 'fastify') hookFastify(adapter, hooks);
  else refuse(`the HTTP adapter "${type}" is not supported.`, 'Use Express or Fastify.');

  const reply = adapter.reply.bind(adapter);
  adapter.reply = (response: { req?: unknown; request?: unknown }, ...args: [unknown, number?]): unknown => {
    const exchange = exchangeOfRequest(response.request ?? response.req);
    const [given, status] = args;
    // Nest's router passes a status of `undefined`. An exception filter passes a number, or none.
    const isValue = exchange?.stage === 'awaiting-value' && args.length === 2 && status === undefined;
    const body = isValue ? exchange.plan?.runner.finish(exchange, exchange.plan, given) : given;
    return body instanceof Reply ? sender.send(exchange as Exchange, body) : reply(response, body, status);
  };
}

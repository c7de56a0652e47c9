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
  adapter.reply = (
    response: { req?: unknown; request?: unknown },
    body: unknown,
    status?: number,
  ): unknown => {
    if (!(body instanceof Reply)) return reply(response, body, status);
    return sender.send(exchangeOfRequest(response.request ?? response.req) as Exchange, body);
  };
}

// One route on one kind of Redis client, under one of five stacks: node redis-server.js <url> <prefix> <adapter> <stack>
import 'reflect-metadata';
import { randomUUID } from 'node:crypto';
import {
  Body,
  Controller,
  Module,
  Post,
  UseInterceptors,
  type ModuleMetadata,
  type NestInterceptor,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Idempotency } from '@node-idempotency/core';
import { RedisStorageAdapter } from '@node-idempotency/storage-adapter-redis';
import { GuardiaModule, Idempotent } from 'nestjs-guardia';
import { RedisStore } from 'nestjs-guardia/redis';
import { mergeMap, of } from 'rxjs';
import { handMadeStack } from '../support/hand-made-stack.js';
import { serve } from '../support/server-process.js';

const [url, prefix, adapter, name] = process.argv.slice(2) as [string, string, string, string];

const storage = new RedisStorageAdapter({ url });
await storage.connect();
const peer = new Idempotency(storage, { cacheKeyPrefix: `${prefix}peer`, enforceIdempotency: true });

const peerInterceptor: NestInterceptor = {
  async intercept(context, next) {
    const http = context.switchToHttp();
    const { method, url: path, headers, body } = http.getRequest();
    const request = { method, path, headers, body };
    const stored = await peer.onRequest(request);
    if (stored) {
      http.getResponse().header('Idempotent-Replayed', 'true');
      return of(stored.body);
    }
    return next
      .handle()
      .pipe(mergeMap((value) => peer.onResponse(request, { body: value }).then(() => value)));
  },
};

const store = new RedisStore((storage as any).client, { prefix });
const guardia = () => ({ imports: [GuardiaModule.forRoot({ store })] });
const underPeer = UseInterceptors(peerInterceptor);
const stacks: Record<string, [stack: () => ModuleMetadata, idempotency: MethodDecorator]> = {
  ours: [guardia, Idempotent()],
  peer: [guardia, underPeer],
  'peer-hand-made': [handMadeStack, underPeer],
  'peer-bare': [() => ({}), underPeer],
  neither: [guardia, () => undefined],
};
const [stack, RunOnce] = stacks[name]!;

@Controller('payments')
class PaymentsController {
  @Post()
  @RunOnce
  pay(@Body() payment: object) {
    return { id: randomUUID(), status: 'SETTLED', ...payment };
  }
}

@Module({ ...stack(), controllers: [PaymentsController] })
class BenchModule {}

const platform = adapter === 'fastify' ? new FastifyAdapter() : new ExpressAdapter();
await serve(await NestFactory.create(BenchModule, platform, { logger: ['error'] }));

// One route twice in one app, on one Redis connection: under @Idempotent(), and under @node-idempotency/core.
import 'reflect-metadata';
import { randomUUID } from 'node:crypto';
import { Body, Controller, Module, Post, UseInterceptors, type NestInterceptor } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Idempotency } from '@node-idempotency/core';
import { RedisStorageAdapter } from '@node-idempotency/storage-adapter-redis';
import { GuardiaModule, Idempotent } from 'nestjs-guardia';
import { RedisStore } from 'nestjs-guardia/redis';
import { mergeMap, of } from 'rxjs';
import { serve } from '../support/server-process.js';

const [url, prefix, adapter] = process.argv.slice(2) as [string, string, string];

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

const pay = (payment: object) => ({ id: randomUUID(), status: 'SETTLED', ...payment });

@Controller()
class PaymentsController {
  @Post('guardia')
  @Idempotent()
  guardia(@Body() payment: object) {
    return pay(payment);
  }

  @Post('peer')
  @UseInterceptors(peerInterceptor)
  peer(@Body() payment: object) {
    return pay(payment);
  }

  @Post('neither')
  neither(@Body() payment: object) {
    return pay(payment);
  }
}

@Module({
  imports: [GuardiaModule.forRoot({ store: new RedisStore((storage as any).client, { prefix }) })],
  controllers: [PaymentsController],
})
class BenchModule {}

const platform = adapter === 'fastify' ? new FastifyAdapter() : new ExpressAdapter();
await serve(await NestFactory.create(BenchModule, platform, { logger: ['error'] }));

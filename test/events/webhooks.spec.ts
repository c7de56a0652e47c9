import { randomUUID } from 'node:crypto';
import { Body, Controller, Post, Query, ServiceUnavailableException } from '@nestjs/common';
import { contextStorage } from '#core';
import { Idempotent, outgoingHeaders, requestContext } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';

describe('outgoingHeaders', () => {
  it('gives nothing outside a request', () => {
    expect(outgoingHeaders('debit')).toEqual({});
  });

  it('derives the same key as earlier versions did', () => {
    const context = { traceId: 't', correlationId: 'c', idempotencyKey: 'k', recordKey: 'request:abc' };
    expect(contextStorage.run(context, () => outgoingHeaders('debit'))['Idempotency-Key']).toBe(
      'ae41fe0a-232e-51e9-a060-4a380c8c7e5f',
    );
  });
});

describe.each(ADAPTERS)('webhooks from %s', (adapter) => {
  let received: any[];

  @Controller()
  class Receiver {
    @Post('hook')
    @Idempotent()
    hook(@Body() body: object) {
      received.push({ ...body, ...requestContext() });
    }
  }

  async function call(name?: string) {
    const headers = { ...outgoingHeaders(name), 'Content-Type': 'application/json' };
    return (await fetch(`${receiver.url}/hook`, { method: 'POST', headers, body: '{"amount":5}' })).status;
  }

  let failsOnce = false;

  @Controller()
  class Sender {
    @Post('forward')
    @Idempotent()
    forward() {
      return call();
    }

    @Post('transfers/:id')
    @Idempotent()
    async transfer() {
      const statuses = [await call('debit'), await call('credit')];
      if (!failsOnce) return statuses;
      failsOnce = false;
      throw new ServiceUnavailableException();
    }

    @Post('plain')
    plain(@Query('call') name?: string) {
      return outgoingHeaders(name);
    }
  }

  const receiver = useApp('fastify', { controllers: [Receiver], guardia: { trustTraceId: true } });
  const sender = useApp(adapter, {
    controllers: [Sender],
    guardia: { identify: ({ headers }: any) => ({ id: headers['x-caller'] ?? 'first' }) },
  });
  const post = (path: string, key: string) => sender.http.post(path).set('Idempotency-Key', key);
  beforeEach(() => void (received = []));

  it('carries the trace id, the correlation id and the key', async () => {
    const [key, correlationId] = [randomUUID(), randomUUID()];
    const { headers } = await post('/forward', key)
      .set('X-Grd-Correlation-Id', correlationId)
      .expect({ data: 201 });
    expect(received).toEqual([
      { amount: 5, traceId: headers['x-grd-trace-id'], correlationId, idempotencyKey: key },
    ]);
  });

  it('has an idempotent receiver run both named calls of a request, and neither again on a retry', async () => {
    const key = randomUUID();
    failsOnce = true;
    await post('/transfers/1', key).expect(503);
    expect(received).toHaveLength(2);
    await post('/transfers/1', key.toUpperCase()).expect({ data: [201, 201] });
    expect(received).toHaveLength(2);
  });

  it('keeps apart the calls of two callers, and of two paths, that sent one key', async () => {
    const key = randomUUID();
    await post('/transfers/1', key);
    await post('/transfers/1', key).set('X-Caller', 'second');
    await post('/transfers/2', key);
    expect(received).toHaveLength(6);
  });

  it('sends no key from a route that is not idempotent', async () => {
    const { body, headers } = await post('/plain?call=debit', randomUUID());
    expect(body.data).toEqual({
      'X-Grd-Trace-Id': headers['x-grd-trace-id'],
      'X-Grd-Correlation-Id': headers['x-grd-correlation-id'],
    });
  });
});

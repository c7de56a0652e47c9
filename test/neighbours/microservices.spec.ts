import type { AddressInfo, Server } from 'node:net';
import { Controller, Get, Module, NotFoundException, type INestMicroservice } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  ClientProxyFactory,
  MessagePattern,
  Payload,
  RpcException,
  Transport,
  type ClientProxy,
} from '@nestjs/microservices';
import { GuardiaModule, requestContext, UseGuardia } from 'nestjs-guardia';
import { lastValueFrom, of, toArray } from 'rxjs';
import { ADAPTERS, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { ids, PaymentDto, PaymentRoutes, withSecret } from './support/payments.js';

const TCP = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } } as const;
let client: ClientProxy;

const ask = (pattern: string, data: object = {}) => lastValueFrom(client.send(pattern, data).pipe(toArray()));

@Controller('payments')
@UseGuardia()
class PaymentsController extends PaymentRoutes {
  @MessagePattern('echo')
  echo(@Payload() payment: PaymentDto) {
    return payment;
  }

  @MessagePattern('count')
  count() {
    return of(1, 2, 3);
  }

  @MessagePattern('refuse')
  refuse() {
    throw new RpcException({ code: 7 });
  }

  @MessagePattern('fail')
  fail() {
    throw new NotFoundException();
  }

  @Get('both')
  @MessagePattern('both')
  both() {
    return { overHttp: requestContext() !== undefined };
  }

  @Get('relay')
  async relay() {
    return (await ask('echo', { amount: 0 }))[0];
  }

  @Get('relay-refusal')
  relayRefusal() {
    return ask('refuse');
  }
}

function connectTo(service: INestMicroservice) {
  const { port } = service.unwrap<Server>().address() as AddressInfo;
  client = ClientProxyFactory.create({ ...TCP, options: { ...TCP.options, port } });
}

async function expectOwnResultsAndErrors() {
  expect(await ask('echo', { amount: 0, extra: true })).toEqual([{ amount: 0, extra: true }]);
  expect(await ask('count')).toEqual([1, 2, 3]);
  expect(await ask('both')).toEqual([{ overHttp: false }]);
  await expect(ask('refuse')).rejects.toEqual({ code: 7 });
  await expect(ask('fail')).rejects.toMatchObject({ status: 'error', message: 'Internal server error' });
}

afterEach(() => client?.close());

it('a microservice with the module keeps its own results and errors', async () => {
  @Module({ imports: [GuardiaModule.forRoot(withSecret)], controllers: [PaymentsController] })
  class ServiceModule {}

  const service = await NestFactory.createMicroservice(ServiceModule, { ...TCP, logger: false });
  try {
    await service.listen();
    connectTo(service);
    await expectOwnResultsAndErrors();
  } finally {
    await service.close();
  }
});

describe.each(ADAPTERS)('a hybrid app on %s', (adapter) => {
  it.each([false, true])('keeps the two sides apart, with inheritAppConfig %s', (inheritAppConfig) => {
    const configure = async (nest: any) => {
      const service = nest.connectMicroservice(TCP, { inheritAppConfig });
      await nest.startAllMicroservices();
      connectTo(service);
    };
    return withApp(
      adapter,
      { controllers: [PaymentsController], guardia: withSecret, configure },
      async ({ http }) => {
        await http.get('/payments/relay').expect(200, { data: { amount: 0 } });
        await http.get('/payments/both').expect(200, { data: { overHttp: true } });
        expectError(await http.get('/payments/relay-refusal'), 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
        expect(ids(await http.get('/payments'))).toEqual([1, 2]);
        await expectOwnResultsAndErrors();
      },
    );
  });
});

// Each test changes a private member as a later release of another package might.
import { ServerResponse } from 'node:http';
import { Controller, Module, Post, StreamableFile } from '@nestjs/common';
import { ApplicationConfig, NestFactory } from '@nestjs/core';
import { GuardiaModule, Idempotent } from 'nestjs-guardia';
import { createAdapter, type Adapter } from '../support/adapters.js';

@Controller()
class PaymentsController {
  @Post() @Idempotent() pay() {}
}

@Module({ imports: [GuardiaModule.forRoot()], controllers: [PaymentsController] })
class AppModule {}

function hideMetadata(key: string) {
  const { getMetadata } = Reflect;
  jest
    .spyOn(Reflect, 'getMetadata')
    .mockImplementation((asked, ...rest: [any, any]) =>
      asked === key ? undefined : getMetadata(asked, ...rest),
    );
}

function hideSymbol(name: string) {
  const { getOwnPropertySymbols } = Object;
  jest
    .spyOn(Object, 'getOwnPropertySymbols')
    .mockImplementation((holder) =>
      getOwnPropertySymbols(holder).filter(({ description }) => description !== name),
    );
}

const CHANGES: [string, Adapter, (adapter: any) => unknown][] = [
  ['__sse__', 'express', () => hideMetadata('__sse__')],
  ['__routeArguments__', 'express', () => hideMetadata('__routeArguments__')],
  ['swagger/apiResponse', 'express', () => hideMetadata('swagger/apiResponse')],
  ['reply()', 'node', (adapter) => (adapter.reply = undefined)],
  ['registerParserMiddleware()', 'express', (adapter) => (adapter.registerParserMiddleware = undefined)],
  ['fastify.hooks', 'fastify', () => hideSymbol('fastify.hooks')],
  ['fastify.options', 'fastify', () => hideSymbol('fastify.options')],
  [
    'ApplicationConfig',
    'express',
    () => jest.spyOn(ApplicationConfig.prototype, 'useGlobalGuards').mockReturnValue(),
  ],
  [
    'StreamableFile',
    'express',
    () => jest.spyOn(StreamableFile.prototype, 'errorHandler', 'get').mockReturnValue(() => {}),
  ],
  ['_httpMessage', 'express', () => jest.spyOn(ServerResponse.prototype, 'assignSocket').mockReturnValue()],
];

afterEach(() => jest.restoreAllMocks());

it.each(CHANGES)('fails at startup, naming %s', async (member, name, change) => {
  const adapter = createAdapter(name);
  change(adapter);
  const started = NestFactory.create(AppModule, adapter, { logger: false, abortOnError: false }).then((app) =>
    app.init(),
  );
  await expect(started).rejects.toMatchObject({
    name: 'GuardiaSetupError',
    message: expect.stringContaining(member),
  });
});

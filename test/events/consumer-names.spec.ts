import { Controller } from '@nestjs/common';
import { EventPattern, Transport } from '@nestjs/microservices';
import { Idempotent } from 'nestjs-guardia';
import { withApp } from '../support/app.js';

const REFUSAL = /Mail\.on: it has the consumer name "ledger" and handles the same events as Billing\.on/;

function start(first: any[], second: any[], { name = 'ledger', server = Transport.NATS } = {}) {
  @Controller()
  class Billing {
    @((EventPattern as any)(...first))
    @Idempotent({ consumer: 'ledger' })
    on() {}
  }
  @Controller()
  class Mail {
    @((EventPattern as any)(...second))
    @Idempotent({ consumer: name })
    on() {}
  }
  const configure = (app: any) => app.connectMicroservice({ transport: server });
  return withApp('express', { controllers: [Billing, Mail], configure }, async () => undefined);
}

describe('two event handlers with one consumer name', () => {
  it.each([
    ['entry.created', 'entry.created'],
    [
      ['entry.created', 'entry.settled'],
      ['entry.failed', 'entry.settled'],
    ],
    [
      { entity: 'entry', name: 'created' },
      { name: 'created', entity: 'entry' },
    ],
    ['entry.*', 'entry.created'],
    ['*.created', 'entry.*'],
    ['entry.created.v2', 'entry.>'],
    ['entry/+/v2', 'entry/#'],
  ])('are refused for %j and %j', async (first, second) => {
    await expect(start([first], [second])).rejects.toThrow(REFUSAL);
  });

  it.each([
    ['entry.created', 'entry.settled'],
    ['entry.*', 'ledger.*'],
    ['entry.*', 'entry.created.v2'],
  ])('are accepted for %j and %j', async (first, second) => {
    await expect(start([first], [second])).resolves.toBeUndefined();
  });

  it('are accepted on two transports, and refused if either listens on all', async () => {
    await start(['created', Transport.NATS], ['created', Transport.RMQ]);
    await expect(start(['created', Transport.NATS], ['created'])).rejects.toThrow(REFUSAL);
  });

  it('may overlap through a wildcard on RabbitMQ, where Nest picks one pattern for each message', async () => {
    await start(['entry.*'], ['entry.created'], { server: Transport.RMQ });
    await expect(start(['created'], ['created'], { server: Transport.RMQ })).rejects.toThrow(REFUSAL);
  });

  it('are accepted once one is renamed', async () => {
    await expect(start(['created'], ['created'], { name: 'mail' })).resolves.toBeUndefined();
  });
});

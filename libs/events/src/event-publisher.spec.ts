import { Logger } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { EMPTY, NEVER, tap, throwError, timer } from 'rxjs';
import { EventPublisher } from './event-publisher.js';

const created = { name: 'created', entity: { entity_type: 'LEDGER', entity_id: '1' }, source: '/ledgers/1' };

describe('EventPublisher', () => {
  let logged: jest.SpyInstance;
  beforeEach(() => void (logged = jest.spyOn(Logger.prototype, 'error').mockImplementation()));
  afterEach(() => logged.mockRestore());

  it('emits under the type of the event, at once outside a transaction', async () => {
    const emit = jest.fn(() => EMPTY);
    const publisher = new EventPublisher({ emit });
    const event = publisher.publish(created);
    expect(emit.mock.calls).toEqual([['event.guardia.ledger.created', event]]);
    await publisher.flush();
    expect(logged).not.toHaveBeenCalled();
  });

  it.each([
    ['fails', 'refused', () => throwError(() => new Error('refused'))],
    [
      'fails as the RabbitMQ client does',
      'refused',
      () => throwError(() => ({ err: new Error('refused'), url: 'secret' })),
    ],
    ['throws', 'JSON', () => JSON.parse('')],
    ['never answers', 'Timeout', () => NEVER],
  ])('reports a client that %s, and does not throw', async (_how, cause, emit) => {
    const onFailure = jest.fn();
    const publisher = new EventPublisher({ emit }, { onFailure, timeoutMs: 20 });
    const event = publisher.publish(created);
    await publisher.flush();
    expect(onFailure.mock.calls).toEqual([[event, expect.anything()]]);
    expect(logged.mock.calls).toEqual([[expect.stringMatching(`${event.id}.*${event.traceid}.*${cause}`)]]);
    expect(logged.mock.calls.join()).not.toContain('secret');
  });

  it('logs an onFailure that fails', async () => {
    const onFailure = () => Promise.reject(new Error('disk full'));
    const publisher = new EventPublisher({ emit: () => NEVER }, { onFailure, timeoutMs: 1 });
    publisher.publish(created);
    await publisher.flush();
    expect(logged).toHaveBeenLastCalledWith(expect.stringContaining('disk full'));
  });

  it('holds the shutdown until its events have left, before the client is closed', async () => {
    const steps: string[] = [];
    const client = {
      emit: () => timer(50).pipe(tap(() => steps.push('sent'))),
      onApplicationShutdown: () => steps.push('closed'),
    };
    const app = await Test.createTestingModule({
      providers: [
        { provide: 'BROKER', useValue: client },
        { provide: EventPublisher, inject: ['BROKER'], useFactory: (each) => new EventPublisher(each) },
      ],
    }).compile();
    app.get(EventPublisher).publish(created);
    await app.close();
    expect(steps).toEqual(['sent', 'closed']);
  });

  it('refuses to be made without a client', () => {
    expect(() => new EventPublisher(undefined as any)).toThrow(/no client.*useFactory/);
  });
});

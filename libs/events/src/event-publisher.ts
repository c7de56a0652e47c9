import { setImmediate as nextTurn } from 'node:timers/promises';
import { Logger, type BeforeApplicationShutdown } from '@nestjs/common';
import { lastValueFrom, timeout, type Observable } from 'rxjs';
import { afterCommit, positiveInteger, SetupError } from '#core';
import type { CloudEvent, EntityEvent } from './cloud-event.js';
import { createCloudEvent } from './create-cloud-event.js';
import type { EventOutbox, PublishOptions } from './event-outbox.js';

/** What the publisher uses of Nest's `ClientProxy`. */
export interface EventClient {
  emit(pattern: string, event: CloudEvent): Observable<unknown>;
}

/** For a publisher with a client. An outbox has options of its own. */
export interface EventPublisherOptions {
  /** How long the client may take over an event before it is reported as failed. Default: 10,000. */
  readonly timeoutMs?: number;
  /** Gets each event that the client did not confirm, after the failure is logged. It may still arrive. */
  readonly onFailure?: (event: CloudEvent, error: unknown) => void | Promise<void>;
}

/**
 * Publishes CloudEvents through an outbox, or straight through a `ClientProxy`. With a client, it holds the app's
 * shutdown until they have left.
 *
 * @example
 * { provide: EventPublisher, inject: ['BROKER'], useFactory: (client: ClientProxy) => new EventPublisher(client) }
 */
export class EventPublisher implements BeforeApplicationShutdown {
  private readonly logger = new Logger('Guardia');
  private readonly sending = new Set<Promise<void>>();
  private readonly timeoutMs: number;

  constructor(
    private readonly client: EventClient | EventOutbox,
    private readonly options: EventPublisherOptions = {},
  ) {
    if (!isClient(client) && typeof client?.add !== 'function') {
      throw new SetupError(
        'EventPublisher',
        'it has no client.',
        'Provide it with useFactory, and pass it a ClientProxy from ClientsModule. For an outbox, import OutboxModule instead.',
      );
    }
    this.timeoutMs = positiveInteger('timeoutMs of EventPublisher', options.timeoutMs ?? 10_000);
  }

  /**
   * Builds the event now. An outbox stores it in the surrounding transaction, and throws if there is none.
   *
   * A client gets it once that transaction has committed, or at once outside one. A broker's failure never throws: the
   * request's write has committed, and a retry would write again.
   */
  publish(description: EntityEvent, options: PublishOptions = {}): CloudEvent {
    const { client } = this;
    const event = createCloudEvent(description);
    if (!isClient(client)) {
      client.add(event, options);
      return event;
    }
    if (options.manager !== undefined) {
      throw new TypeError(
        'publish() got a `manager`, but only an outbox can tie an event to that transaction. Import OutboxModule, or open the transaction with runInTransaction().',
      );
    }
    void afterCommit(() => {
      const sent = this.send(client, event).finally(() => this.sending.delete(sent));
      this.sending.add(sent);
    });
    return event;
  }

  /** With a client, resolves when each event that was due has been sent or reported as failed. */
  async flush(): Promise<void> {
    // The events of a transaction that has just committed are handed over one by one.
    await nextTurn();
    await Promise.all(this.sending);
  }

  beforeApplicationShutdown(): Promise<void> {
    return this.flush();
  }

  private async send(client: EventClient, event: CloudEvent): Promise<void> {
    try {
      const emitted = client.emit(event.type, event).pipe(timeout(this.timeoutMs));
      await lastValueFrom(emitted, { defaultValue: undefined });
    } catch (error) {
      await this.report(event, error);
    }
  }

  private async report(event: CloudEvent, error: unknown): Promise<void> {
    const named = `event ${event.id} (${event.type}, ${JSON.stringify(event.subject)}, trace ${event.traceid})`;
    this.logger.error(`The broker did not confirm the ${named}: ${describe(error)}`);
    try {
      await this.options.onFailure?.(event, error);
    } catch (hookError) {
      this.logger.error(`onFailure failed on the ${named}: ${describe(hookError)}`);
    }
  }
}

function isClient(target: EventClient | EventOutbox): target is EventClient {
  return typeof (target as Partial<EventClient> | undefined)?.emit === 'function';
}

/** Nest's RabbitMQ client fails with `{ err, url }`, and that URL holds the password. */
function describe(error: unknown): string {
  return String((error as { err?: unknown } | undefined)?.err ?? error);
}

import { fromEvent, isObservable, lastValueFrom, takeUntil } from 'rxjs';
import type { CloudEvent } from '../cloud-event.js';
import type { DeliveryAttempt, EventDestination } from '../destinations/event-destination.js';

/** Throws for an answer that is no boolean: a guess would either lose the event or send it where it must not go. */
export function isAccepted(destination: EventDestination, event: CloudEvent): boolean {
  const answer: unknown = destination.accepts ? destination.accepts(event) : true;
  if (typeof answer === 'boolean') return answer;
  const got = answer instanceof Promise ? 'a promise' : answer === null ? 'null' : typeof answer;
  throw new TypeError(`The destination's \`accepts\` must return true or false, and returned ${got}.`);
}

/** Nest's `HttpService` and `ClientProxy.send` return an Observable, which sends nothing until it is subscribed to. */
export async function deliver(
  destination: EventDestination,
  event: CloudEvent,
  attempt: DeliveryAttempt,
): Promise<void> {
  const result = await destination.deliver(event, attempt);
  if (!isObservable(result) || attempt.signal.aborted) return;
  await lastValueFrom(result.pipe(takeUntil(fromEvent(attempt.signal, 'abort'))), {
    defaultValue: undefined,
  });
}

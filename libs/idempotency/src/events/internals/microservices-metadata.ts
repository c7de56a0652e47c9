import { SetupError } from '#core';

// Metadata of @nestjs/microservices, which an app need not have installed.
const HANDLER_TYPE = 'microservices:handler_type';
const PATTERNS = 'microservices:pattern';
const TRANSPORT = 'microservices:transport';
const EVENT_HANDLER = 2;

/** `undefined` for a method that handles no messages. If Nest has moved this, `@Idempotent()` there fails at startup. */
export function handlerKindOf(handler: object): 'event' | 'message' | undefined {
  const type: unknown = Reflect.getMetadata(HANDLER_TYPE, handler);
  return type === undefined ? undefined : type === EVENT_HANDLER ? 'event' : 'message';
}

/** What an event handler listens to. Without a transport, it listens on all of the app's. */
export function listeningOf(handler: object, place: string): { patterns: unknown[]; transport: unknown } {
  const patterns: unknown = Reflect.getMetadata(PATTERNS, handler);
  if (Array.isArray(patterns)) return { patterns, transport: Reflect.getMetadata(TRANSPORT, handler) };
  throw new SetupError(
    place,
    '@Idempotent() cannot read the patterns of this @EventPattern().',
    'Use a version of @nestjs/microservices that nestjs-guardia supports.',
  );
}

export * from './public.js';
export type { RelayQueue, KeyFailure, LeasedKey } from './relay/relay-queue.js';
export { relaySettings, type RelayOptions, type RelaySettings } from './relay/relay-options.js';
export { Relay } from './relay/relay.js';
export { hashOrderKey, OUTBOX_FORMAT, readEvent, type StoredEvent } from './relay/stored-event.js';

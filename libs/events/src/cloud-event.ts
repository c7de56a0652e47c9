/** What happened to an entity. */
export interface EntityEvent {
  /** The last part of the event's type, such as `created`. */
  readonly name: string;
  readonly entity: { readonly entity_type: string; readonly entity_id: string };
  /** The entity's URL. */
  readonly source: string;
  /** Default: the entity. */
  readonly data?: object;
}

/** A CloudEvent 1.0 as Guardia's standard fills it. It is plain JSON. */
export interface CloudEvent<Data = Record<string, unknown>> {
  readonly specversion: '1.0';
  /** A UUIDv7. */
  readonly id: string;
  /** The entity's URL. */
  readonly source: string;
  /** `event.guardia.<entity type>.<name>`, which is also the pattern that it is published under. */
  readonly type: string;
  /** `<entity type>/<entity_id>`. */
  readonly subject: string;
  /** RFC 3339, UTC. */
  readonly time: string;
  readonly datacontenttype: 'application/json';
  /** The key of the request that caused the event, or the event's `id` if it had none. */
  readonly idempotencykey: string;
  readonly traceid: string;
  readonly correlationid: string;
  readonly data: Data;
}

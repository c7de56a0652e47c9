/** A response as it is replayed. */
export interface StoredResponse {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly contentType?: string;
  readonly language?: string;
  readonly body?: string;
  /** Set if the route has no envelope: how `body` holds the value that Nest is given to send. */
  readonly unwrapped?: 'json' | 'base64';
  /** Set if the app wrote the response itself. `body` then has the bytes that were sent, in base64. */
  readonly written?: true;
}

/** What is kept under a key. */
export interface IdempotencyRecord {
  readonly state: 'running' | 'done';
  /** Equal for two requests only if their payloads are. */
  readonly fingerprint: string;
  readonly executedAtMs?: number;
  /**
   * In an app that has a controller with a `host`: the request's host, or '' on any other controller. It is no part of
   * the key or the fingerprint, so a record that lacks it is still found and replayed.
   */
  readonly host?: string;
  /** Absent for an event, and for a request whose response cannot be replayed. */
  readonly response?: StoredResponse;
}

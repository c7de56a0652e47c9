/** What the interceptor returns to Nest. Nest passes it to the adapter's `reply`, where it is sent. */
export class PendingReply {
  constructor(readonly send: () => void) {}
}

import type { Exchange } from '../exchange/exchange.js';
import type { Reply } from '../exchange/reply.js';
import { appOf } from './http-app.js';

/** What the interceptor returns to Nest. Nest passes it to the adapter's `reply`, where it is sent. */
export class PendingReply {
  constructor(
    private readonly exchange: Exchange,
    private readonly reply: Reply,
  ) {}

  send(): void {
    appOf(this.exchange).sender.send(this.exchange, this.reply);
  }
}

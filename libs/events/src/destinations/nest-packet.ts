import type { CloudEvent } from '../cloud-event.js';

/** The message that `ClientProxy.emit` sends, and so what an `@EventPattern()` handler expects. */
export function nestPacket({ type }: CloudEvent, body: string): Buffer {
  return Buffer.from(`{"pattern":${JSON.stringify(type)},"data":${body}}`);
}

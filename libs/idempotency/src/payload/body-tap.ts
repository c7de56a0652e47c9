import type { IncomingMessage, ServerResponse } from 'node:http';
import { PassThrough } from 'node:stream';
import type { Payload } from './payload.js';
import { spool } from './spool.js';
import type { StreamHashes } from './stream-hashes.js';

type Push = (chunk: Buffer | null) => boolean;

/** Sees a request's bytes on their way from the socket, whichever parser reads them and whenever it does. */
export class BodyTap {
  private payload: Payload | undefined = undefined;
  private waiting: Promise<void> | undefined = undefined;
  private readonly deliver: Push;
  private forward: Push;

  constructor(
    private readonly request: IncomingMessage,
    private readonly hashes: StreamHashes,
  ) {
    this.forward = this.deliver = request.push.bind(request);
    // Behind an asynchronous hook of the app's, some or all of the body has arrived already.
    const early = request.readableLength > 0 ? (request.read() as Buffer) : undefined;
    if (early) {
      hashes.update(early);
      request.unshift(early);
    }
    if (request.complete) this.payload = hashes.finish();
    request.push = (chunk: Buffer | string | null) => {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      if (bytes) hashes.update(bytes);
      else this.payload ??= hashes.finish();
      return this.forward(bytes);
    };
  }

  /** Waits for the whole body. What nobody has read yet waits on disk, and can be read from the request as usual. */
  async whole(response: ServerResponse, maxBytes: number): Promise<Payload> {
    if (!this.payload || this.waiting) await (this.waiting ??= this.receiveRest(response, maxBytes));
    return this.payload as Payload;
  }

  private async receiveRest(response: ServerResponse, maxBytes: number): Promise<void> {
    const { request, deliver } = this;
    const askForMore = request._read.bind(request, request.readableHighWaterMark);
    const rest = new PassThrough().on('drain', askForMore);
    this.forward = (chunk) => (chunk ? rest.write(chunk) : !rest.end());
    const hangUp = (): unknown =>
      this.payload ?? rest.destroy(new Error('The client left during its upload.'));
    if (response.destroyed) hangUp();
    response.once('close', hangUp);
    askForMore();
    try {
      const file = await spool(rest, maxBytes);
      response.once('finish', () => file.destroy());
      request.once('close', () => file.destroy());
      request._read = () => void file.resume();
      file.on('data', (chunk) => deliver(chunk as Buffer) || file.pause());
      file.once('end', () => deliver(null)).once('error', (error) => request.destroy(error));
    } catch (error) {
      // Node reads and drops what is left, so that the client gets the answer.
      this.forward = (chunk) => chunk !== null || deliver(null);
      askForMore();
      throw error;
    }
  }
}

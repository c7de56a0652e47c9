import type { IncomingMessage, ServerResponse } from 'node:http';
import { PassThrough } from 'node:stream';
import { BodyErrors, changedPackage } from '#http';
import type { Payload } from '../payload.js';
import { spool } from '../spool.js';
import { StreamHashes } from '../stream-hashes.js';

type Push = (chunk: Buffer | null) => boolean;

// Most bodies are short JSON that the library reads itself, and then these are never hashed.
const UNHASHED_BYTES = 64 * 1024;

/** Sees a request's bytes on their way from the socket, whichever parser reads them and whenever it does. */
export class BodyTap {
  private readonly unhashed: Buffer[] = [];
  private size = 0;
  private ended = false;
  private hashes: StreamHashes | undefined = undefined;
  private payload: Promise<Payload> | undefined = undefined;
  private readonly deliver: Push;
  private forward: Push;

  constructor(
    private readonly request: IncomingMessage,
    private readonly keptBytes: number,
  ) {
    this.forward = this.deliver = request.push.bind(request);
    // Behind asynchronous middleware of the app's, some or all of the body has arrived already.
    if (request.readableLength > 0) {
      const early = request.read() as Buffer;
      this.see(early);
      request.unshift(early);
    }
    // A serverless wrapper marks a request as complete before it has pushed the body.
    this.ended = request.complete && !this.hasMissedBody();
    request.push = (chunk: Buffer | string | null) => {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      if (bytes) this.see(bytes);
      else this.ended = true;
      return this.forward(bytes);
    };
  }

  /** Waits for the whole body. What nobody has read yet waits on disk, and can be read from the request as usual. */
  whole(response: ServerResponse, maxBytes: number): Promise<Payload> {
    if (this.request.readableDidRead && this.hasMissedBody())
      throw changedPackage('Node.js', 'the method push() of a request');
    this.payload ??= (this.ended ? Promise.resolve() : this.receiveRest(response, maxBytes)).then(() =>
      this.hashed().finish(),
    );
    return this.payload;
  }

  private hasMissedBody(): boolean {
    return this.size === 0 && Number(this.request.headers['content-length']) > 0;
  }

  private see(bytes: Buffer): void {
    this.unhashed.push(bytes);
    this.size += bytes.length;
    if (this.size > UNHASHED_BYTES) this.hashed();
  }

  private hashed(): StreamHashes {
    this.hashes ??= new StreamHashes(this.request.headers, this.keptBytes);
    for (const bytes of this.unhashed.splice(0)) this.hashes.update(bytes);
    return this.hashes;
  }

  private async receiveRest(response: ServerResponse, maxBytes: number): Promise<void> {
    const { request, deliver } = this;
    const askForMore = request._read.bind(request, request.readableHighWaterMark);
    const rest = new PassThrough().on('drain', askForMore);
    this.forward = (chunk) => (chunk ? rest.write(chunk) : !rest.end());
    const hangUp = (): unknown => this.ended || rest.destroy(BodyErrors.INCOMPLETE_PAYLOAD());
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

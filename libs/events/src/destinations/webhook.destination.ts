import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { SetupError } from '#core';
import type { CloudEvent } from '../cloud-event.js';
import { traceHeaders } from '../outgoing-headers.js';
import type { DeliveryAttempt, EventDestination } from './event-destination.js';
import { WebhookSigner } from './webhook-signer.js';

const MOST_ANSWER_BYTES = 64 * 1024;
const ANSWER_PATIENCE_MS = 500;
// Below the 5 seconds after which Node's and Apache's servers close an idle connection.
const IDLE_SOCKET_MS = 4000;

/** Options of `WebhookDestination`. */
export interface WebhookDestinationOptions extends Pick<EventDestination, 'accepts'> {
  /** From your configuration, never from a caller. A user and password in it are sent as Basic authentication. */
  readonly url: string;
  /** `whsec_…`. Each call is signed with all of them, so a receiver may know any one. */
  readonly secrets: readonly string[];
  /**
   * Whose key `Idempotency-Key` holds. All events of a request share the request's, so choose `event` for a receiver
   * that drops repeats by that header. Default: `request`.
   */
  readonly idempotencyKey?: 'request' | 'event';
}

function webhookUrl(text: string): URL {
  try {
    const url = new URL(text);
    // Node decodes these for each call, and would fail each time on a stray %.
    decodeURIComponent(url.username + url.password);
    if (url.protocol === 'http:' || url.protocol === 'https:') return url;
  } catch {
    // The parser's error holds the URL, with its password.
  }
  throw new SetupError(
    'WebhookDestination',
    'its `url` is not an http or https URL.',
    'Use one such as https://example.com/events, and percent-encode symbols in a password.',
  );
}

/** RFC 9110, section 10.2.3: a number of seconds, or a date. */
function retryAfterMs({ headers }: IncomingMessage): number {
  const value = headers['retry-after'] ?? '';
  return /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
}

/** Only the status counts. The body is read so that the connection can be used again, unless it is long or slow. */
function drain(response: IncomingMessage): Promise<void> {
  const timer = setTimeout(() => response.destroy(), ANSWER_PATIENCE_MS);
  let bytes = 0;
  response.on('data', (chunk: Buffer) => (bytes += chunk.length) > MOST_ANSWER_BYTES && response.destroy());
  response.on('error', () => undefined);
  return new Promise((resolve) => response.once('close', () => resolve(clearTimeout(timer))));
}

/** Posts each event to a URL, signed as Standard Webhooks says. A 2xx answer acknowledges it. */
export class WebhookDestination implements EventDestination {
  readonly accepts: EventDestination['accepts'];
  // A true private field, so that no dump of the destination shows its password.
  readonly #url: URL;
  private readonly signer: WebhookSigner;
  private readonly keyAttribute: 'id' | 'idempotencykey';
  private readonly client: typeof http | typeof https;
  private readonly agent: http.Agent;

  constructor({ url, secrets, accepts, idempotencyKey = 'request' }: WebhookDestinationOptions) {
    if (idempotencyKey !== 'request' && idempotencyKey !== 'event') {
      throw new SetupError('WebhookDestination', '`idempotencyKey` is unknown.', "Use 'request' or 'event'.");
    }
    this.#url = webhookUrl(url);
    this.signer = new WebhookSigner(secrets);
    this.accepts = accepts;
    this.keyAttribute = idempotencyKey === 'event' ? 'id' : 'idempotencykey';
    this.client = this.#url.protocol === 'https:' ? https : http;
    this.agent = new this.client.Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS });
  }

  async deliver(event: CloudEvent, { body, signal }: DeliveryAttempt): Promise<void> {
    const headers = {
      'Content-Type': 'application/json',
      ...traceHeaders(event.traceid, event.correlationid, event[this.keyAttribute]),
      ...this.signer.headers(event.id, body),
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const options = { method: 'POST', headers, signal, agent: this.agent };
      this.client
        .request(this.#url, options, resolve)
        .on('error', reject)
        .on('close', () => reject(new Error('The receiver closed the connection without an answer.')))
        .end(body);
    });
    await drain(response);
    const { statusCode = 0 } = response;
    if (statusCode >= 200 && statusCode < 300) return;
    const hint = statusCode >= 300 && statusCode < 400 ? ' Redirects are not followed.' : '';
    throw Object.assign(new Error(`The receiver answered ${statusCode}.${hint}`), {
      retryAfterMs: retryAfterMs(response),
    });
  }

  close(): void {
    this.agent.destroy();
  }
}

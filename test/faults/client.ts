import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Instance } from './instance.js';

export interface Answer {
  status: number;
  body: string;
}

export interface Post {
  path: string;
  key: string;
  body: object;
}

const GIVE_UP_MS = 90_000;

function retryReason({ status, body }: Answer): string | undefined {
  if (status === 429 || status >= 500) return `${status}`;
  return status === 409 && body.includes('IDEMPOTENT_REQUEST_IN_PROGRESS') ? 'in progress' : undefined;
}

/** Sends as a careful client does: again with the same key, to the other instance, until an answer is final. */
export class RetryingClient {
  requests = 0;
  readonly retries: Record<string, number> = {};
  private readonly agent = new Agent({ keepAlive: true });
  private closed = false;

  constructor(private readonly instances: Instance[]) {}

  async send(post: Post, firstInstance: number): Promise<Answer> {
    const deadlineMs = Date.now() + GIVE_UP_MS;
    let reason: string | undefined = 'no instance';
    for (let tries = 0; !this.closed && Date.now() < deadlineMs; tries++) {
      const { url } = this.instances[(firstInstance + tries) % this.instances.length]!;
      if (url) {
        const answer = await this.sendOnce(url, post).catch(() => undefined);
        reason = answer ? retryReason(answer) : 'lost connection';
        if (!reason) return answer!;
        this.retries[reason] = (this.retries[reason] ?? 0) + 1;
      }
      await sleep(Math.min(500, 30 * 2 ** tries));
    }
    throw new Error(`The key ${post.key} got no final answer (last: ${reason}).`);
  }

  close(): void {
    this.closed = true;
    this.agent.destroy();
  }

  private sendOnce(url: string, { path, key, body }: Post): Promise<Answer> {
    this.requests++;
    const headers = { 'Content-Type': 'application/json', 'Idempotency-Key': key };
    return new Promise((resolve, reject) => {
      const sent = request(
        url + path,
        { method: 'POST', headers, agent: this.agent, timeout: 30_000 },
        (response) =>
          text(response).then((answer) => resolve({ status: response.statusCode!, body: answer }), reject),
      );
      sent.on('timeout', () => sent.destroy(new Error('timeout'))).on('error', reject);
      sent.end(JSON.stringify(body));
    });
  }
}

import { createHmac } from 'node:crypto';
import { SetupError } from '#core';

const SECRET = /^(?:whsec_)?([A-Za-z\d+/]+={0,2})$/;
const LEAST_KEY_BYTES = 24;

function refuse(problem: string): never {
  throw new SetupError(
    'WebhookDestination',
    problem,
    `A secret is "whsec_" and ${LEAST_KEY_BYTES} or more random bytes in base64. Make one with \`echo whsec_$(openssl rand -base64 32)\`.`,
  );
}

/** Signs as version 1 of the Standard Webhooks specification says, once with each secret. */
export class WebhookSigner {
  // A true private field, so that no dump of the destination shows it.
  readonly #keys: Buffer[];

  constructor(secrets: readonly string[]) {
    if (!Array.isArray(secrets) || secrets.length === 0) refuse('`secrets` must be a list of one or more.');
    this.#keys = secrets.map((secret, index) => {
      const key = Buffer.from(SECRET.exec(String(secret).trim())?.[1] ?? '', 'base64');
      return key.length >= LEAST_KEY_BYTES ? key : refuse(`secret number ${index + 1} is not valid.`);
    });
  }

  headers(id: string, body: string): Record<string, string> {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signatures = this.#keys.map(
      (key) => `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64')}`,
    );
    return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signatures.join(' ') };
  }
}

import type { Traffic } from '../support/load.js';

interface Posts {
  readonly path: (connection: number) => string;
  readonly body: string;
  readonly key: () => string;
  /** Whether every response must be a replay, or none may be. */
  readonly replays: boolean;
}

export function posts({ path, body, key, replays }: Posts): Traffic {
  const headers = `Host: bench\r\nContent-Type: application/json\r\nContent-Length: ${Buffer.byteLength(body)}`;
  return {
    request: (connection) =>
      `POST ${path(connection)} HTTP/1.1\r\n${headers}\r\nIdempotency-Key: ${key()}\r\n\r\n${body}`,
    accepts: (response) =>
      response.startsWith('HTTP/1.1 201') && /idempotent-replayed: true/i.test(response) === replays,
  };
}

/** The nth of a series of keys that can be sent again. `seededKeySql` makes the same ones. */
export const numberedKey = (n: number) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`;

export const seededKeySql = `'00000000-0000-4000-8000-' || lpad(n::text, 12, '0')`;

import { createHash, randomUUID } from 'node:crypto';
import type { TestApp } from '../../support/app.js';
import { expectError } from '../../support/expect-error.js';

export const sha256 = (data: string | Buffer, encoding: 'hex' | 'base64' = 'hex') =>
  createHash('sha256').update(data).digest(encoding);

/** Sends POSTs under one key. */
export function underOneKey(app: TestApp, path: string, key: string = randomUUID()) {
  const send = (body?: string | object, headers: Record<string, string> = {}, to = path) =>
    app.http
      .post(to)
      .set({ 'Idempotency-Key': key, ...(body && { 'Content-Type': 'application/json' }), ...headers })
      .send(body)
      .then((response) => response);
  return Object.assign(send, { key });
}

const conflict = (reason: string) => (response: any) =>
  expectError(response, 'ERR409_SERVER_STATE_CONFLICT', reason);

export const expectConflict = conflict('CONFLICTING_IDEMPOTENT_REQUEST');
export const expectUnrepeatable = conflict('IDEMPOTENT_RESPONSE_UNAVAILABLE');

export function expectInProgress(response: any) {
  conflict('IDEMPOTENT_REQUEST_IN_PROGRESS')(response);
  expect(response.headers['retry-after']).toBe('1');
}

export function expectReplay(response: any, first: any) {
  expect([response.status, response.text]).toEqual([first.status, first.text]);
  expect(response.headers['content-type']).toBe(first.headers['content-type']);
  expect(response.headers['idempotent-replayed']).toBe('true');
  expect(first.headers['idempotent-replayed']).toBeUndefined();
}

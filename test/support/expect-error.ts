import type { Response } from 'supertest';

export const UUID_V7 = /^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/;

/** Asserts what every error response has, and returns its first item. */
export function expectError(response: Response, code: string, reason: string) {
  expect(response.body.errors?.[0] ?? response.text).toMatchObject({
    code,
    reason,
    message: expect.any(String),
  });
  expect(response.status).toBe(Number(code.slice(3, 6)));
  expect(Object.keys(response.body).filter((key) => key !== 'debug')).toEqual(['errors']);
  expect(response.headers['x-grd-trace-id']).toMatch(UUID_V7);
  expect(response.headers['cache-control']).toBe('no-store');
  return response.body.errors[0];
}

import { ApiProperty } from '@nestjs/swagger';
import type { Response } from 'supertest';
import { expectError } from '../../support/expect-error.js';

export const SECRET = 'a-secret-of-thirty-two-characters';
export const STATUSES = ['PENDING', 'SETTLED', 'FAILED'];

export class Entry {
  @ApiProperty() id!: number;
  @ApiProperty() created_at!: string;
  @ApiProperty() reference_date!: string;
  @ApiProperty() status!: string;
  @ApiProperty() description!: string;
}

const day = (offset: number) => new Date(Date.UTC(2026, 0, offset)).toISOString().replace('.000', '');

/** Ids from 1. `created_at` rises with the id and `reference_date` falls. */
export function entries(count: number): Entry[] {
  return range(1, count).map((id) => ({
    id,
    created_at: day(id),
    reference_date: day(-id),
    status: STATUSES[id % 3]!,
    description: `entry ${id}`,
  }));
}

/** From `first` to `last`, both included, in either direction. */
export function range(first: number, last: number): number[] {
  return Array.from({ length: Math.abs(last - first) + 1 }, (_, at) => first + (last < first ? -at : at));
}

export function ids(response: Response): number[] {
  expect(response.body.errors).toBeUndefined();
  return (response.body.data ?? response.body.items).map((item: Entry) => item.id);
}

export function links(response: Response): Record<string, string> {
  const found = [...(response.headers.link ?? '').matchAll(/<([^>]*)>; rel="(\w+)"/g)];
  return Object.fromEntries(found.map(([, url, relation]) => [relation, url]));
}

export function expectRefusal(response: Response, reason: string) {
  return expectError(response, 'ERR400_INVALID_PARAMETER', reason);
}

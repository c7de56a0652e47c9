import { createCipheriv, randomBytes } from 'node:crypto';
import { BadRequestException } from '@nestjs/common';
import type { Page } from 'nestjs-guardia';
import { Paged } from '../support/hand-made-stack.js';

const KEY = randomBytes(32);
const KEY_HEADER = randomBytes(5);
const TOKEN_TTL_MS = 30 * 60 * 1000;

function encrypt(content: unknown[], binding: string): string {
  const nonce = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', KEY, nonce).setAAD(Buffer.from(binding));
  const text = cipher.update(JSON.stringify(content), 'utf8');
  return Buffer.concat([KEY_HEADER, nonce, text, cipher.final(), cipher.getAuthTag()]).toString('base64url');
}

/** A first page as a team would write it: the same body, the same encrypted tokens and the same `Link`. */
export function handMadePage(page: Page<unknown>, query: Record<string, string>, response: any): Paged {
  const { page_size = '20', order_by = 'created_at', sort = 'asc', ...filters } = query;
  const size = Number(page_size);
  if (!Number.isInteger(size) || size < 1 || size > 100) throw new BadRequestException('page_size');
  if (order_by !== 'created_at' || (sort !== 'asc' && sort !== 'desc'))
    throw new BadRequestException('order');

  const binding = JSON.stringify([
    'PagesController.first',
    '/pages',
    [],
    'anonymous',
    Object.entries(filters).sort(),
  ]);
  const order = [(sort === 'asc' ? '+' : '-') + order_by];
  const token = (...position: unknown[]) =>
    encrypt([1, Date.now() + TOKEN_TTL_MS, size, page.total, order, ...position], binding);
  const tokens = { first: token('first'), next: token('after', page.end), last: token('last') };
  const links = Object.entries(tokens).map(
    ([rel, page_token]) => `</pages?${new URLSearchParams({ ...query, page_token })}>; rel="${rel}"`,
  );
  response.header('Link', links.join(', '));
  return new Paged(page.items, {
    page_size: size,
    total_count: page.total,
    next_page_token: tokens.next,
    previous_page_token: null,
    first_page_token: tokens.first,
    last_page_token: tokens.last,
    has_next_page: page.hasNext,
    has_previous_page: page.hasPrevious,
  });
}

import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import supertest from 'supertest';
import { readPage, readPages, type Page } from '../docs/pages.js';
import { expectError } from '../support/expect-error.js';
import { userEnvironment } from './project.js';

export const GETTING_STARTED = readPage('docs/getting-started.md');

export const fixture = (name: string) => readFileSync(join(__dirname, 'fixtures', name), 'utf8');

/** The files that a page's examples name in their first lines. */
export function filesOf(page: Page): Record<string, string> {
  return Object.fromEntries(page.blocks.flatMap(({ file, code }) => (file ? [[file, code]] : [])));
}

/** The README's example, with the files that it leaves to the getting-started page. */
export function readmeApp(): Record<string, string> {
  const readme = readPages().find(({ path }) => path === 'README.md');
  const own = filesOf(readme ?? GETTING_STARTED);
  expect(Object.keys(own)).toContain('src/entries.ts');
  return { ...filesOf(GETTING_STARTED), ...own };
}

/** Runs `node <args>` in an app's folder, and `work` once it listens. */
export async function whileServing(folder: string, args: string[], work: (url: string) => Promise<void>) {
  const server = spawn('node', args, { cwd: folder, env: { ...userEnvironment(), PORT: '0' } });
  const closed = once(server, 'close');
  let output = '';
  const listening = new Promise<string>((resolve, reject) => {
    const read = (chunk: Buffer) => {
      const url = /Listening on (\S+)\n/.exec((output += chunk))?.[1];
      if (url) resolve(url);
    };
    server.stdout.on('data', read);
    server.stderr.on('data', read);
    closed.then(() => reject(new Error(`The app ended before it listened:\n${output}`)), reject);
  });
  try {
    await work(await listening);
  } finally {
    server.kill();
    await closed;
  }
}

/** A POST replays, pages walk, errors are coded, and OpenAPI describes both routes. */
export async function expectEntriesApi(url: string) {
  const http = supertest(url);
  const descriptions = ['one', 'two', 'three', 'four', 'five'];
  for (const description of descriptions) {
    const key = randomUUID();
    const post = (amount: number) =>
      http.post('/entries').set('Idempotency-Key', key).send({ description, amount });
    const [first, retry] = [await post(10), await post(10)];
    expect([first.status, first.body]).toMatchObject([201, { data: { description } }]);
    expect([retry.status, retry.body, retry.headers['idempotent-replayed']]).toEqual([
      201,
      first.body,
      'true',
    ]);
    expectError(await post(11), 'ERR409_SERVER_STATE_CONFLICT', 'CONFLICTING_IDEMPOTENT_REQUEST');
  }
  const invalid = await http.post('/entries').set('Idempotency-Key', randomUUID()).send({ amount: 'ten' });
  expectError(invalid, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT');

  const pages: string[][] = [];
  for (let token: string | null = ''; token !== null && pages.length < 10;) {
    const query: object = token ? { page_token: token } : { page_size: 2 };
    const { body } = await http.get('/entries').query(query).expect(200);
    pages.push(body.data.map((entry: any) => entry.description));
    token = body.pagination.next_page_token;
  }
  expect(pages.map((page) => page.length)).toEqual([2, 2, 1]);
  expect(pages.flat().sort()).toEqual(descriptions.sort());

  const { paths, components } = (await http.get('/docs-json').expect(200)).body;
  const { get, post } = paths['/entries'];
  expect(get.parameters).toContainEqual(expect.objectContaining({ in: 'query', name: 'page_token' }));
  expect(post.parameters).toContainEqual(expect.objectContaining({ in: 'header', name: 'Idempotency-Key' }));
  expect(JSON.stringify(get.responses[200])).toContain('#/components/schemas/Entry');
  expect(components.schemas.Entry.properties).toHaveProperty('amount');
}

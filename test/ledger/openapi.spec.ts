import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataSource } from 'typeorm';
import { seed } from '../../apps/ledger/src/database/seed.js';
import { describeWith } from '../support/servers.js';
import { LEDGERS, tokenOf } from './support/client.js';
import { DocumentChecker, type Answer } from './support/document-checker.js';
import { ROOT, startNode } from './support/program.js';
import { useSample } from './support/sample.js';

const SLOW_MS = 180_000;
const ENTRIES = `${LEDGERS}/{id}/entries`;

const VALIDATE = `import parser from '@apidevtools/swagger-parser'; await parser.validate(process.argv[1]);`;

// The library behind Redocly's command. Unlike the command, it sends no telemetry and looks for no update.
const LINT = `
import { createConfig, lint } from '@redocly/openapi-core';
const problems = await lint({ ref: process.argv[1], config: await createConfig({ extends: ['recommended'] }) });
for (const { severity, ruleId, location } of problems) if (severity === 'error') console.log(ruleId, location[0].pointer);`;

const GENERATED_CLIENT = `
import createClient from 'openapi-fetch';
import type { components, paths } from './api.js';

const [baseUrl, token] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl, headers: { Authorization: 'Bearer ' + token } });
const entries: Partial<components['schemas']['Entry']>[] = [];
let page_token: string | undefined;
do {
  const { data, error } = await client.GET('${ENTRIES}', {
    params: { path: { id: 'demo' }, query: { page_size: 100, order_by: 'reference_date', page_token } },
  });
  if (error) throw new Error(error.errors[0].reason);
  entries.push(...data.data);
  page_token = data.pagination.next_page_token ?? undefined;
} while (page_token);

const created = await client.POST('${LEDGERS}', {
  params: { header: { 'Idempotency-Key': crypto.randomUUID() } },
  body: { name: 'Generated' },
});
console.log(new Set(entries.map((entry) => entry.entity_id)).size, created.data?.data.balance);

export function mistakes() {
  // @ts-expect-error An amount is text.
  entries[0].amount satisfies number | undefined;
  // @ts-expect-error The route has no such order.
  client.GET('${ENTRIES}', { params: { path: { id: 'demo' }, query: { order_by: 'name' } } });
  // @ts-expect-error A write needs its key.
  client.POST('${LEDGERS}', { body: { name: 'Generated' } });
}`;

async function node(...args: string[]) {
  const { code, output } = await startNode(args).ended;
  if (code !== 0) throw new Error(output);
  return output;
}

describe("the sample's OpenAPI document", () => {
  // Inside the checkout, where the generated client finds its packages.
  mkdirSync(join(ROOT, 'dist'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, 'dist/openapi-'));
  const file = join(folder, 'openapi.json');
  let document: any;

  beforeAll(async () => {
    await node('scripts/openapi.js', file);
    document = JSON.parse(readFileSync(file, 'utf8'));
  }, SLOW_MS);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  it('passes an independent validator, which refuses a reference that leads nowhere', async () => {
    await node('--input-type=module', '-e', VALIDATE, file);

    const broken = join(folder, 'broken.json');
    writeFileSync(broken, JSON.stringify(document).replace('schemas/Entry"', 'schemas/Absent"'));
    await expect(node('--input-type=module', '-e', VALIDATE, broken)).rejects.toThrow('Absent');
  });

  it("has no error under Redocly's recommended rules, which refuse a document with no server", async () => {
    expect(await node('--input-type=module', '-e', LINT, file)).toBe('');

    const broken = join(folder, 'no-server.json');
    writeFileSync(broken, JSON.stringify({ ...document, servers: [] }));
    expect(await node('--input-type=module', '-e', LINT, broken)).toContain('no-empty-servers');
  });

  it('keeps the item type in each envelope', () => {
    const nameOf = (schema: any): string =>
      schema.$ref?.split('/').pop() ??
      schema.title ??
      (schema.items
        ? `${nameOf(schema.items)}[]`
        : nameOf(schema.properties.data ?? schema.properties.items));
    const types = Object.entries<any>(document.paths).flatMap(([path, item]) =>
      Object.entries<any>(item).map(([method, { responses }]) => {
        const [first] = Object.values<any>((responses[200] ?? responses[201])?.content ?? {});
        return `${method} ${path.replace(LEDGERS, '')} ${first ? nameOf(first.schema) : 'nothing'}`;
      }),
    );
    expect(types).toEqual([
      'get /health Health',
      'post  Ledger',
      'get  PartialLedger[]',
      'get /{id} Ledger',
      'patch /{id} Ledger',
      'delete /{id} nothing',
      'x-lock /{id} LockState',
      'x-unlock /{id} LockState',
      'get /{id}/history Ledger[]',
      'post /{id}/entries Entry',
      'get /{id}/entries PartialEntry[]',
      'get /{id}/entries/export PartialEntry',
      'get /{id}/entries/aip PartialEntry[]',
      'get /{id}/entries/offset PartialEntry[]',
      'get /{id}/entries/prefixed PartialEntry[]',
      'get /{id}/entries/{entry_id} Entry',
    ]);
  });

  it('has no example with a placeholder left in it', () => {
    expect(JSON.stringify(document).match(/"message":"([^"\\]|\\.)*\{\w+\}/g)).toBeNull();
  });

  describeWith('postgres', 'beside the running sample', (url) => {
    const sample = useSample(url);

    it('is the one that /docs-json serves', async () => {
      expect(await (await fetch(`${sample.url}/docs-json`)).json()).toEqual(document);
    });

    it(
      'gives a generated client that compiles and pages through a list',
      async () => {
        await seed(sample.app.get(DataSource));
        await node('node_modules/openapi-typescript/bin/cli.js', file, '-o', join(folder, 'api.ts'));
        writeFileSync(join(folder, 'client.ts'), GENERATED_CLIENT);
        const compilerOptions = {
          strict: true,
          module: 'nodenext',
          target: 'es2022',
          types: ['node'],
          skipLibCheck: true,
        };
        writeFileSync(
          join(folder, 'tsconfig.json'),
          JSON.stringify({ compilerOptions, files: ['client.ts'] }),
        );
        await node('node_modules/typescript/bin/tsc', '-p', folder);

        expect(
          await node(join(folder, 'client.js'), sample.url, tokenOf({ sub: 'ana', tenant: 'demo' })),
        ).toBe('1000 0\n');
      },
      SLOW_MS,
    );

    it.each<[string, (answer: Answer) => unknown]>([
      ['status 418 is not documented', (answer) => (answer.status = 418)],
      ['x-grd-trace-id is missing', (answer) => delete answer.headers['x-grd-trace-id']],
      ['x-extra is not documented', (answer) => (answer.headers['x-extra'] = '1')],
      ['"text/html" is not documented', (answer) => (answer.headers['content-type'] = 'text/html')],
      ['balance must be string', (answer) => (answer.body.data.balance = 0)],
      ['must NOT have additional properties', (answer) => (answer.body.data.tenant = 'acme')],
      ['created_at must match format', (answer) => (answer.body.data.created_at = 'today')],
    ])('lets the other tests see that %s', async (fault, spoil) => {
      const { path } = await sample.ana.ledger();
      const answer = await sample.ana.get(path);
      spoil(answer);
      expect(await new DocumentChecker(document).faultsOf('GET', path, answer)).toEqual([
        expect.stringContaining(fault),
      ]);
    });

    it('lets the other tests see an XML element that is not documented', async () => {
      const { entries } = await sample.ana.ledger();
      await sample.ana.post(entries, { amount: '1' });
      const answer = await sample.ana.get(`${entries}/offset`, { accept: 'application/xml' });
      answer.text = answer.text.replace('<amount>', '<tenant>acme</tenant><amount>');
      expect(await new DocumentChecker(document).faultsOf('GET', `${entries}/offset`, answer)).toEqual([
        expect.stringContaining('the XML is not as described'),
      ]);
    });
  });
});

import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ensureBuilt, ROOT, run, SLOW_MS, writeFiles } from '../packaging/project.js';
import { useApp } from '../support/app.js';
import { Service } from './support/service.js';

const PROGRAM = `
import { createGuardiaFetch, listAll, type ErrorEnvelope, type PageEnvelope } from 'nestjs-guardia/client';
import createClient from 'openapi-fetch';
import type { components, paths } from './api.js';

type Entry = components['schemas']['Entry'];
declare const process: { argv: string[] };

const baseUrl = process.argv[2];
const client = createClient<paths>({ baseUrl, fetch: createGuardiaFetch({ baseDelayMs: 1 }) });
const paid = await client.POST('/payments', { params: { header: { 'Idempotency-Key': '' } }, body: { amount: 5 } });
const { data, error } = await client.GET('/guardia');
// The client's own types agree with the document's.
const page: PageEnvelope<Entry> | undefined = data;
error satisfies ErrorEnvelope | undefined;

const ids: number[] = [];
for await (const entry of listAll<Entry>(baseUrl + '/aip?page_size=5')) ids.push(entry.id);
console.log(JSON.stringify([paid.data, page?.pagination.total_count, ids.length]));`;

describe('a client that is generated from the OpenAPI document', () => {
  const service = new Service();
  const api = useApp('fastify', service.setup);
  let folder: string;

  beforeAll(async () => {
    await ensureBuilt();
    // Inside the package, its own name leads to the build.
    folder = mkdtempSync(join(ROOT, 'dist/client-'));
  }, SLOW_MS);
  afterAll(() => folder && rmSync(folder, { recursive: true, force: true }));

  it(
    "compiles without Node's types, and pays once when responses are cut off",
    async () => {
      const compilerOptions = {
        strict: true,
        module: 'nodenext',
        target: 'es2022',
        lib: ['es2022', 'dom'],
        types: [],
      };
      writeFiles(folder, {
        'openapi.json': api.openApi(),
        'main.ts': PROGRAM,
        'tsconfig.json': { compilerOptions, files: ['main.ts'] },
      });
      await run(
        'node',
        [join(ROOT, 'node_modules/openapi-typescript/bin/cli.js'), 'openapi.json', '-o', 'api.ts'],
        folder,
      );
      await run('node', [join(ROOT, 'node_modules/typescript/bin/tsc')], folder);

      service.responsesToLose = 2;
      const printed = JSON.parse(await run('node', ['main.js', api.url], folder));
      expect([printed, service.payments]).toEqual([[{ data: { amount: 5 } }, 7, 7], [5]]);
    },
    SLOW_MS,
  );
});

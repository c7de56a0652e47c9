import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { Client, LEDGERS } from './support/client.js';
import { ROOT, startNode, type Program } from './support/program.js';
import { sql } from './support/sample.js';

const ENTRIES = `${LEDGERS}/demo/entries`;

// The copy borrows node_modules, and says so if that is behind the lock file.
const oneLine = (pattern: string) => expect.stringMatching(`^(node_modules is a link.*\n)?${pattern}\n$`);

function isAlive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

// In a copy of the checkout, so that the developer's own data stays as it is. Only its owner can enter the copy.
describe('npm start', () => {
  const checkout = mkdtempSync(join(tmpdir(), 'guardia-start-'));
  const programs: Program[] = [];
  let dataFolder = '';

  beforeAll(() => {
    const parts = [
      'apps',
      'libs',
      'scripts',
      // Other suites' files come and go in the rest of dist.
      ...['.sources', 'apps', 'cjs', 'libs'].map((name) => `dist/${name}`),
      ...readdirSync(ROOT).filter((name) => name.endsWith('.json')),
    ];
    for (const part of parts)
      cpSync(join(ROOT, part), join(checkout, part), { recursive: true, preserveTimestamps: true });
    symlinkSync(realpathSync(join(ROOT, 'node_modules')), join(checkout, 'node_modules'), 'junction');
    writeFileSync(join(checkout, '.env'), Buffer.from('\ufeffPORT=0\r\nHTTP_ADAPTER=fastify\r\n', 'utf16le'));
  });
  afterEach(async () => {
    for (const { child, ended } of programs.splice(0)) await Promise.all([child.kill('SIGTERM'), ended]);
  });
  afterAll(() => {
    for (const folder of [dataFolder, checkout]) if (folder) rmSync(folder, { recursive: true, force: true });
  });

  function launch(env = {}) {
    programs.push(startNode(['scripts/start.js'], { env, cwd: checkout }));
    return programs.at(-1)!;
  }

  async function start(env = {}) {
    const program = launch(env);
    dataFolder = await program.printed(/Data +(.+)\n/, 110_000);
    return { ...program, client: await Client.of(await program.printed(/Docs +(\S+)\/docs/)) };
  }

  const pidFile = () => join(dataFolder, 'postgres/postmaster.pid');
  const postgresPid = () => parseInt(readFileSync(pidFile(), 'utf8'));

  it('serves the seeded demo, stops at Ctrl-C, and keeps data and page tokens', async () => {
    const first = await start();
    const page = await first.client.get(await first.printed(/curl -i "(\S+)"/));
    const { path, data } = await first.client.ledger();
    const postgres = postgresPid();
    expect(await first.printed(/running on (\w+)/)).toBe('fastify');
    expect(page.body.pagination.total_count).toBe(1000);
    expect(statSync(dataFolder).mode & 0o777).toBe(0o700);

    process.kill(-first.child.pid!, 'SIGINT');
    expect(await first.ended).toEqual({ code: 0, output: expect.not.stringMatching(/ERROR|WARN/) });
    expect(isAlive(postgres)).toBe(false);

    const { client } = await start();
    expect(await client.data(path)).toEqual(data);
    expect(await client.data(`${ENTRIES}?page_token=${page.body.pagination.next_page_token}`)).toHaveLength(
      3,
    );
    expect((await client.get(ENTRIES)).body.pagination.total_count).toBe(1000);
  }, 150_000);

  it('leaves no database running after kill -9, and recovers from a killed database', async () => {
    const first = await start();
    const { path, data } = await first.client.ledger();
    first.child.kill('SIGKILL');
    await eventually(() => !existsSync(pidFile()));

    const second = await start();
    process.kill(postgresPid(), 'SIGKILL');
    expect(await second.ended).toEqual({
      code: 1,
      output: expect.stringContaining('Embedded PostgreSQL stopped'),
    });

    expect(await (await start()).client.data(path)).toEqual(data);
  }, 150_000);

  it('refuses a taken port, and a second start, in one line each', async () => {
    const { client } = await start();
    const { port } = new URL(client.url);

    expect(await launch({ PORT: port }).ended).toEqual({
      code: 1,
      output: oneLine('Port \\d+ is already in use.*'),
    });
    expect(await launch().ended).toEqual({
      code: 1,
      output: oneLine('npm start is already running in this checkout.'),
    });
    expect(await client.data(ENTRIES)).toHaveLength(20);
  }, 150_000);

  it('names a Node.js that is too old', async () => {
    const pretend = `Object.defineProperty(process.versions, 'node', { value: '20.9.0' })`;
    const args = ['--import', `data:text/javascript,${pretend}`, 'scripts/start.js'];
    expect(await startNode(args, { cwd: checkout }).ended).toEqual({
      code: 1,
      output: 'This is Node.js 20.9.0. Install 20.19 or later.\n',
    });
  });

  describeWith('postgres', 'with DATABASE_URL', (adminUrl) => {
    it('migrates and seeds that server, and starts none', async () => {
      const database = await createDatabase('postgres', adminUrl);
      try {
        await start({ DATABASE_URL: database.url });
        expect(await sql(database.url!, 'SELECT count(*) FROM entries')).toEqual([{ count: '1000' }]);
        expect(existsSync(pidFile())).toBe(false);
      } finally {
        await database.drop();
      }
    }, 150_000);
  });
});

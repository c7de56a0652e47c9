import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { ADAPTERS } from '../support/app.js';
import { createDatabase, type ScratchDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';
import { Client, JWT_SECRET, LEDGERS, outcome, TOKEN_SECRET } from './support/client.js';
import { holdLedger } from './support/held-ledger.js';
import { ROOT, startNode, type Program } from './support/program.js';

describeWith('postgres', 'npm run start:prod', (adminUrl) => {
  const programs: Program[] = [];
  let database: ScratchDatabase;
  beforeAll(async () => void (database = await createDatabase('postgres', adminUrl)));
  afterEach(() => programs.splice(0).forEach(({ child }) => child.kill('SIGKILL')));
  afterAll(() => database.drop());

  // Not in the checkout, whose .env would count.
  function start(changes: object = {}) {
    const env = {
      NODE_ENV: 'production',
      PORT: '0',
      DATABASE_URL: database.url,
      JWT_SECRET,
      GUARDIA_TOKEN_SECRETS: TOKEN_SECRET,
    };
    programs.push(
      startNode([`${ROOT}/dist/apps/ledger/src/main.js`], { env: { ...env, ...changes }, cwd: tmpdir() }),
    );
    return programs.at(-1)!;
  }

  it.each(ADAPTERS)(
    'migrates, seeds nothing, and finishes a running request before it stops, on %s',
    async (adapter) => {
      const program = start({ HTTP_ADAPTER: adapter });
      const anyone = await Client.of(await program.printed(/Listening on (\S+)/));
      expect(await anyone.as({ sub: 'ana', tenant: 'demo' }).data(LEDGERS)).toEqual([]);

      const client = anyone.as({ sub: 'ana', tenant: adapter });
      const { data, entries } = await client.ledger();
      const held = await holdLedger(database.url!, data.entity_id);
      const running = client.post(entries, { amount: '5' });
      await held.waiter();
      program.child.kill('SIGTERM');
      await eventually(() =>
        fetch(`${client.url}/health`).then(
          ({ body }) => Promise.resolve(body?.cancel()).then(() => false),
          () => true,
        ),
      );
      await held.release();

      expect(outcome(await running)).toBe('201');
      expect(await program.ended).toEqual({ code: 0, output: expect.not.stringMatching(/ERROR|WARN/) });
    },
  );

  it('refuses production without JWT_SECRET in one line', async () => {
    expect(await start({ JWT_SECRET: '' }).ended).toEqual({
      code: 1,
      output: expect.stringMatching(/^JWT_SECRET .*\n$/),
    });
  });

  it('names a database that it cannot use in one line', async () => {
    const { code, output } = await start({ DATABASE_URL: `${database.url}_absent` }).ended;
    expect(output).toMatch(/^Cannot connect to the database of DATABASE_URL: .*_absent.*\n$/);
    expect(code).toBe(1);
  });

  it('names a taken port in one line', async () => {
    const other = createServer().listen(0, '127.0.0.1');
    await once(other, 'listening');
    const { port } = other.address() as AddressInfo;
    expect(await start({ PORT: String(port) }).ended.finally(() => other.close())).toEqual({
      code: 1,
      output: `Port ${port} is already in use on 127.0.0.1. Set PORT to a free one.\n`,
    });
  });
});

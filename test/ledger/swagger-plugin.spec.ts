import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, outcome } from './support/client.js';
import { ROOT, startNode, type Program } from './support/program.js';

const NOTE = { $ref: '#/components/schemas/Note' };

describe.each([
  ['with', ['@nestjs/swagger']],
  ['without', []],
])("an app built by Nest's CLI %s the Swagger plugin", (_title, plugins) => {
  const hasPlugin = plugins.length > 0;
  let folder: string;
  let program: Program;
  let client: Client;
  let document: any;
  const bodyOf = (method: string, path: string) => {
    const { responses } = document.paths[path][method];
    return (responses[200] ?? responses[201]).content['application/json'].schema.properties;
  };

  beforeAll(async () => {
    // Inside the checkout, where the app finds nestjs-guardia by the package's own name.
    folder = mkdtempSync(join(ROOT, 'dist/plugin-'));
    cpSync(join(__dirname, 'plugin-app'), join(folder, 'src'), { recursive: true });
    const compilerOptions = {
      module: 'nodenext',
      target: 'es2023',
      rootDir: 'src',
      outDir: 'out',
      types: ['node'],
      strict: true,
      skipLibCheck: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, include: ['src'] }));
    writeFileSync(
      join(folder, 'nest-cli.json'),
      JSON.stringify({ sourceRoot: 'src', compilerOptions: { plugins } }),
    );
    const build = await startNode([join(ROOT, 'node_modules/@nestjs/cli/bin/nest.js'), 'build'], {
      cwd: folder,
    }).ended;
    expect(build).toMatchObject({ code: 0, output: expect.not.stringMatching(/error/i) });

    program = startNode([join(folder, 'out/main.js')]);
    client = await Client.of(await program.printed(/Listening on (\S+)/));
    document = await (await fetch(`${client.url}/docs-json`)).json();
  }, 180_000);

  afterAll(async () => {
    program?.child.kill();
    await program?.ended;
    rmSync(folder, { recursive: true, force: true });
  });

  it('wraps the types that its decorators name, once', () => {
    expect(bodyOf('get', '/notes').data).toEqual({ type: 'array', items: NOTE });
    expect(bodyOf('get', '/notes').pagination).toBeDefined();
    expect(bodyOf('post', '/notes').data).toEqual(NOTE);
  });

  it(
    hasPlugin ? 'wraps the types that the plugin finds' : 'leaves `data` open where no type is named',
    () => {
      expect(bodyOf('get', '/notes/{id}').data).toEqual(hasPlugin ? NOTE : {});
      expect(bodyOf('get', '/notes/recent').data).toEqual(hasPlugin ? { type: 'array', items: NOTE } : {});
      expect(Object.keys(document.components.schemas.Note.properties)).toEqual(
        hasPlugin ? ['entity_id', 'text', 'version', 'updated_at'] : [],
      );
    },
  );

  it('answers as its document says', async () => {
    expect(outcome(await client.get('/notes/recent'))).toBe('200');
    expect(outcome(await client.post('/notes', { text: 'a' }))).toBe('400 INVALID_PARAMETER_FORMAT text');
    if (!hasPlugin) return;
    // Only the plugin tells the document which fields a note has.
    expect(outcome(await client.get('/notes'))).toBe('200');
    expect(outcome(await client.post('/notes', { text: 'Buy bread' }))).toBe('201');
    expect(outcome(await client.get('/notes/1', { 'if-none-match': '"1"' }))).toBe('304');
  });
});

import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { attempt, MANIFEST, pack, ROOT, run, SLOW_MS, useScratchFolder, writeFiles } from './project.js';

const declared = Object.keys({ ...MANIFEST.dependencies, ...MANIFEST.peerDependencies });
const required = declared.filter((name) => !MANIFEST.peerDependenciesMeta[name]?.optional);

const WITHOUT_TYPEORM = [
  'nestjs-guardia',
  'nestjs-guardia/redis',
  'nestjs-guardia/testing',
  'nestjs-guardia/client',
];
const WITH_TYPEORM = ['nestjs-guardia/typeorm'];

describe('the packed package', () => {
  const scratch = useScratchFolder();
  const installed = (app: string) => join(scratch(), app, 'node_modules/nestjs-guardia');
  let tarball: string;
  let files: string[];

  /** An app in which the package finds these packages and no others. */
  async function unpack(app: string, packages: string[]) {
    mkdirSync(installed(app), { recursive: true });
    await run('tar', ['-xzf', tarball, '--strip-components=1'], installed(app));
    for (const name of [...packages, '@types/node']) {
      const link = join(scratch(), app, 'node_modules', name);
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(join(ROOT, 'node_modules', name), link, 'junction');
    }
  }

  beforeAll(async () => {
    tarball = await pack(scratch());
    files = (await run('tar', ['-tzf', tarball]))
      .replace(/^package\//gm, '')
      .trim()
      .split(/\r?\n/);
    await unpack('bare', required);
    await unpack('full', declared);
  }, SLOW_MS);

  it('holds the two builds, the licence and the README, and nothing else', () => {
    const built = /^dist\/(cjs\/)?libs\/\w+\/src\/.*(?<!\.spec)\.(js|d\.ts)$/;
    expect(files.filter((path) => !built.test(path) && path !== 'README.md').sort()).toEqual([
      'LICENSE',
      'dist/cjs/package.json',
      'package.json',
    ]);
  });

  it('imports only what it declares, and has no dependency that it does not import', () => {
    const imported = files
      .filter((path) => /\.(js|ts)$/.test(path))
      .map((path) => readFileSync(join(installed('bare'), path), 'utf8'))
      .flatMap((code) => ts.preProcessFile(code, true, true).importedFiles)
      .filter(({ fileName }) => !fileName.startsWith('.') && !isBuiltin(fileName))
      .map(({ fileName }) => /^(@[^/]+\/)?[^/]+/.exec(fileName)?.[0] as string);
    expect([...new Set(imported)].filter((name) => !declared.includes(name))).toEqual([]);
    expect(Object.keys(MANIFEST.dependencies).filter((name) => !imported.includes(name))).toEqual([]);
  });

  it.each([
    ['publint', ['--strict', '--level', 'warning']],
    ['attw', ['--no-definitely-typed', '--format', 'ascii']],
  ])(
    'passes %s',
    async (tool, flags) => {
      const { failed, output } = await attempt('npx', ['--no', '--', tool, tarball, ...flags]);
      expect(failed && output).toBe(false);
    },
    SLOW_MS,
  );

  describe.each([
    ['import', 'await import'],
    ['require', 'require'],
  ])('through %s', (_, load) => {
    function loadIn(app: string, entries: string[]) {
      const file = load === 'require' ? 'load.cjs' : 'load.mjs';
      const code = entries.map((entry) => `console.log(Object.keys(${load}('${entry}')).sort().join());`);
      writeFiles(join(scratch(), app), { [file]: code.join('\n') });
      return run('node', [file], join(scratch(), app));
    }

    it('loads without TypeORM, Redis or @nestjs/microservices', async () => {
      expect(required.filter((name) => /typeorm|redis|microservices/.test(name))).toEqual([]);
      expect(await loadIn('bare', WITHOUT_TYPEORM)).toMatch(
        /GuardiaModule.*\n.*RedisStore.*\n.*testStoreContract.*\n.*listAll/,
      );
    });

    it('needs TypeORM for nestjs-guardia/typeorm alone', async () => {
      await expect(loadIn('bare', WITH_TYPEORM)).rejects.toThrow(/Cannot find (package|module) 'typeorm'/);
      expect(await loadIn('full', WITH_TYPEORM)).toContain('paginate');
    });
  });

  it.each([
    ['bare', 'mts', { module: 'node16' }],
    ['bare', 'cts', { module: 'nodenext' }],
    ['full', 'ts', { module: 'esnext', moduleResolution: 'bundler' }],
    ['full', 'ts', { module: 'commonjs', moduleResolution: 'node10' }],
  ])('has declarations that compile in the %s app, from a .%s file with %j', (app, extension, resolution) => {
    const folder = join(scratch(), app);
    const entries = app === 'bare' ? WITHOUT_TYPEORM : [...WITHOUT_TYPEORM, ...WITH_TYPEORM];
    const code = entries.map((entry, index) => `export * as entry${index} from '${entry}';`);
    writeFiles(folder, { [`main.${extension}`]: code.join('\n') });
    const settings = { ...resolution, target: 'es2021', strict: true, skipLibCheck: false, types: ['node'] };
    const { options } = ts.convertCompilerOptionsFromJson(settings, folder);
    const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => folder };
    const program = ts.createProgram([join(folder, `main.${extension}`)], options, host);

    // The peers are links into the checkout, so these are the package's own files.
    const ours = program.getSourceFiles().filter(({ fileName }) => join(fileName).startsWith(folder));
    expect(ours.length).toBeGreaterThan(entries.length);
    expect(
      ts.formatDiagnostics(
        ours.flatMap((file) => program.getSemanticDiagnostics(file)),
        host,
      ),
    ).toBe('');
  });
});

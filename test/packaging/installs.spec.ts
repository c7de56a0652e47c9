import { copyFileSync, cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { describeWith } from '../support/servers.js';
import {
  expectEntriesApi,
  filesOf,
  fixture,
  GETTING_STARTED,
  readmeApp,
  whileServing,
} from './example-app.js';
import { attempt, MANIFEST, pack, ROOT, run, SLOW_MS, useScratchFolder, writeFiles } from './project.js';

jest.setTimeout(SLOW_MS);

const nest = (version: string, ...names: string[]) => names.map((name) => `@nestjs/${name}@${version}`);
const lowest = (peer: string) => /[\d.]+/.exec(MANIFEST.peerDependencies[peer])?.[0] as string;

// npm's cache is quick, but may be too old to know a version that a package asks for.
function install(folder: string, packages: string[]) {
  const from = (source: string) =>
    run('npm', ['install', '--no-audit', '--no-fund', source, ...packages], folder);
  return from('--prefer-offline').catch(() => from('--prefer-online'));
}

const versionOf = (folder: string, name: string) =>
  JSON.parse(readFileSync(join(folder, 'node_modules', name, 'package.json'), 'utf8')).version;

/** A repository of the working tree as it is, committed or not. */
async function gitUrl(folder: string): Promise<string> {
  const filter = (path: string) => !['.git', '.data', 'dist', 'node_modules'].includes(basename(path));
  cpSync(ROOT, folder, { recursive: true, filter });
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgSign=false'];
  for (const command of [['init'], ['add', '--all'], ['commit', '--message=Test']]) {
    await run('git', [...settings.flatMap((setting) => ['-c', setting]), ...command], folder);
  }
  return `git+${pathToFileURL(folder)}`;
}

/** Writes a CommonJS app, which by habit leaves `.js` off its imports. */
function writeCommonJsApp(folder: string, sources: Record<string, string>, options: object) {
  const all = {
    ...sources,
    'src/serve.ts': fixture('serve.ts'),
    'src/app.spec.ts': fixture('own-test.ts'),
    'src/unit.spec.ts': fixture('unit-test.ts'),
  };
  for (const [path, code] of Object.entries(all))
    writeFiles(folder, { [path]: code.replaceAll(".js';", "';") });
  const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
  const usual = { target: 'es2021', outDir: 'dist', strict: true, declaration: true, skipLibCheck: true };
  writeFiles(folder, {
    'package.json': { private: true, jest: { preset: 'ts-jest', roots: ['src'] } },
    'tsconfig.json': { compilerOptions: { ...usual, ...decorators, ...options } },
  });
}

function itServes(folder: () => string) {
  it.each(['express', 'fastify'])('serves on %s', (adapter) =>
    whileServing(folder(), ['dist/serve.js', adapter], expectEntriesApi),
  );
}

function itPassesItsOwnTests(folder: () => string, jestMajor: number) {
  it(`passes its own tests in Jest ${jestMajor}`, async () => {
    expect(versionOf(folder(), 'jest')).toMatch(new RegExp(`^${jestMajor}\\.`));
    const { output } = await attempt('npx', ['--no', '--', 'jest', '--runInBand', '--no-cache'], folder());
    expect(output).toMatch(/^Tests: +3 passed, 3 total$/m);
  });
}

describeWith('installs', 'a fresh app', () => {
  const scratch = useScratchFolder();
  let tarball: string;
  beforeAll(async () => void (tarball = await pack(scratch())));

  describe('on Nest 12 and TypeORM 1 as ESM, from a tarball', () => {
    const folder = useScratchFolder();
    const block = (start: string) =>
      GETTING_STARTED.blocks.find(({ code }) => code.includes(start))?.code ?? '';

    beforeAll(async () => {
      copyFileSync(tarball, join(folder(), basename(tarball)));
      const follow = () => run('sh', ['-ec', block('npm init')], folder());
      // A second try, for a connection to the registry that broke.
      await follow().catch(follow);
      writeFiles(folder(), { 'tsconfig.json': block('compilerOptions'), ...filesOf(GETTING_STARTED) });
      await run('npx', ['--no', 'tsc'], folder());
    });

    it('works as the getting-started page says', () =>
      whileServing(folder(), ['dist/main.js'], expectEntriesApi));

    it('passes its own unit test in Vitest', async () => {
      await install(folder(), ['vitest@4']);
      writeFiles(folder(), { 'test/unit.spec.ts': fixture('unit-test.ts') });
      const { output } = await attempt('npx', ['--no', '--', 'vitest', 'run', '--globals'], folder());
      // The app is compiled again below, from `src` alone.
      rmSync(join(folder(), 'test'), { recursive: true });
      expect(stripVTControlCharacters(output)).toMatch(/Tests +1 passed/);
    });

    describe("with the README's example", () => {
      beforeAll(async () => {
        await install(folder(), nest('12', 'platform-fastify'));
        writeFiles(folder(), { ...readmeApp(), 'src/serve.ts': fixture('serve.ts') });
        await run('npx', ['--no', '--', 'tsc', '--declaration', '--isolatedModules'], folder());
      });

      itServes(folder);
    });
  });

  describe("on Nest 11 and TypeORM 0.3 as CommonJS, from a git URL, with the README's example", () => {
    const folder = useScratchFolder();

    beforeAll(async () => {
      writeCommonJsApp(folder(), readmeApp(), { module: 'commonjs', moduleResolution: 'node10' });
      await install(folder(), [
        await gitUrl(join(scratch(), 'repository')),
        ...nest(
          '11',
          'common',
          'core',
          'platform-express',
          'platform-fastify',
          'swagger',
          'testing',
          'typeorm',
        ),
        ...[
          'typeorm@0.3',
          'sql.js',
          'typescript@5',
          '@types/node@20',
          'jest@29',
          '@types/jest@29',
          'ts-jest@29',
        ],
      ]);
      await run('npx', ['--no', 'tsc'], folder());
    });

    itServes(folder);
    itPassesItsOwnTests(folder, 29);
  });

  describe('on the lowest Nest that the package allows, with neither TypeORM nor Redis', () => {
    const folder = useScratchFolder();

    beforeAll(async () => {
      const sources = { 'src/app.module.ts': fixture('array-app.ts') };
      writeCommonJsApp(folder(), sources, { module: 'node16', isolatedModules: true });
      await install(folder(), [
        tarball,
        ...nest(lowest('@nestjs/core'), 'common', 'core', 'platform-express', 'platform-fastify', 'testing'),
        ...nest(lowest('@nestjs/swagger'), 'swagger'),
        ...['typescript@5', '@types/node@20', 'jest@30', '@types/jest@30', 'ts-jest@29'],
      ]);
      await run('npx', ['--no', 'tsc'], folder());
    });

    it('gets no optional package', () => {
      const optional = ['typeorm', 'redis', 'ioredis', '@nestjs/microservices', '@types/express'];
      expect(optional.filter((name) => existsSync(join(folder(), 'node_modules', name)))).toEqual([]);
    });

    it("finds no fault in the package's declarations with skipLibCheck off", async () => {
      const flags = ['--noEmit', '--skipLibCheck', 'false', '--listFiles'];
      const { stdout } = await attempt('npx', ['--no', '--', 'tsc', ...flags], folder());
      expect(stdout).toMatch(/nestjs-guardia\/dist\/cjs\/.*\.d\.ts$/m);
      expect(stdout.match(/^node_modules\/nestjs-guardia\/.*error.*/gm)).toBeNull();
    });

    itServes(folder);
    itPassesItsOwnTests(folder, 30);
  });
});

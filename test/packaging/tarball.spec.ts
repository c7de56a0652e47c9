import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import ts from 'typescript';
import { declared, required, usePackedPackage, WITH_TYPEORM, WITHOUT_TYPEORM } from './packed-package.js';
import { MANIFEST, run, writeFiles } from './project.js';

describe('the packed package', () => {
  const { scratch, installed, tarball } = usePackedPackage();
  let files: string[];

  beforeAll(async () => {
    files = (await run('tar', ['-tzf', tarball()]))
      .replace(/^package\//gm, '')
      .trim()
      .split(/\r?\n/);
  });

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
});

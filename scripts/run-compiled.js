// Runs a TypeScript program under test/ against the built package: node scripts/run-compiled.js <entry.ts> [args]
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { ensureBuilt } from './support/fresh-build.js';
import { Failure, filesUnder, inProject, main, ROOT, run } from './support/project.js';

const SWC_OPTIONS = {
  swcrc: false,
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
    keepClassNames: true,
  },
  module: { type: 'es6' },
};

const compiledPath = (path) => inProject('dist', path.replace(/\.ts$/, '.js'));

// Another run may be reading the file, so it is replaced in one step and only if it changed.
function update(path, content) {
  if (existsSync(path) && readFileSync(path).equals(content)) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, content);
  renameSync(`${path}.${process.pid}`, path);
}

async function compileTests() {
  const { transformFileSync } = await import('@swc/core');
  for (const path of filesUnder('test').filter((each) => !/\.(spec|d)\.ts$/.test(each))) {
    const content = path.endsWith('.ts')
      ? Buffer.from(transformFileSync(inProject(path), SWC_OPTIONS).code)
      : readFileSync(inProject(path));
    update(compiledPath(path), content);
  }
}

await main(async () => {
  const [given = '', ...args] = process.argv.slice(2);
  const entry = relative(ROOT, resolve(given)).replaceAll(sep, '/');
  if (!/^test\/.*(?<!\.spec)\.ts$/.test(entry) || !existsSync(inProject(entry))) {
    throw new Failure(`"${given}" is no program under test/. Usage: run-compiled.js <entry.ts> [args]`);
  }
  await ensureBuilt();
  await compileTests();
  return run(process.execPath, [...process.execArgv, compiledPath(entry), ...args]);
});

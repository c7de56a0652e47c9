import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { ensureInstalled } from './install.js';
import { Failure, filesUnder, inProject, npm } from './project.js';

const STAMP = inProject('dist/.sources');
const OUTPUT = inProject('dist/libs/core/src/index.js');
const SETTINGS = [
  'package.json',
  'package-lock.json',
  'nest-cli.json',
  'tsconfig.json',
  'tsconfig.build.json',
  'tsconfig.cjs.json',
];

function hashOfSources() {
  const sources = ['libs', 'apps'].flatMap(filesUnder).filter((path) => !path.endsWith('.spec.ts'));
  const builders = filesUnder('scripts').filter((path) => path.startsWith('scripts/build'));
  const hash = createHash('sha256');
  for (const path of [...SETTINGS, ...builders, ...sources]) {
    hash.update(`${path}\0`).update(readFileSync(inProject(path)));
  }
  return hash.digest('hex');
}

// The output's time is part of the stamp, since `npm run build` may have built other sources meanwhile.
const stampOf = (hash) => `${hash} ${statSync(OUTPUT, { throwIfNoEntry: false })?.mtime.toUTCString()}`;

/** Builds unless `dist` was made from exactly these sources. */
export async function buildIfStale() {
  const hash = hashOfSources();
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === stampOf(hash)) return;
  console.error('Building...');
  rmSync(STAMP, { force: true });
  if ((await npm(['run', '--silent', 'build'])) !== 0) {
    throw new Failure('The build failed. The compiler gives the cause above.');
  }
  writeFileSync(STAMP, stampOf(hash));
}

/** Installs what is missing, and builds what is stale. */
export async function ensureBuilt() {
  await ensureInstalled();
  await buildIfStale();
}

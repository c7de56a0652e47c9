import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { Failure, inProject, npm } from './project.js';

const packagesOf = (lockFile) => JSON.parse(readFileSync(inProject(lockFile), 'utf8')).packages;

function isInstalled() {
  // npm writes this file last, so an install that was cut short does not have it.
  if (!existsSync(inProject('node_modules/.package-lock.json'))) return false;
  const installed = packagesOf('node_modules/.package-lock.json');
  return Object.entries(packagesOf('package-lock.json')).every(
    ([path, { version, optional }]) =>
      path === '' || optional || (installed[path]?.version === version && existsSync(inProject(path))),
  );
}

/** Installs the locked dependencies, unless they are all there. */
export async function ensureInstalled() {
  if (isInstalled()) return;
  if (lstatSync(inProject('node_modules'), { throwIfNoEntry: false })?.isSymbolicLink()) {
    // `npm ci` would empty a folder that belongs to another checkout.
    console.error('node_modules is a link and differs from package-lock.json. Using it as it is.');
    return;
  }
  console.error('Installing dependencies...');
  const flags = ['--include=dev', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund'];
  if ((await npm(['ci', ...flags, '--loglevel=error'])) !== 0) {
    throw new Failure('The install failed. npm gives the cause above.');
  }
}

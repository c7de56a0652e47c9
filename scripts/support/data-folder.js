import { createHash, randomBytes } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inProject, ROOT } from './project.js';

const HOME_FOR_ROOT = '/var/lib/nestjs-guardia';

/** Where `npm start` keeps its data. Root's is outside the checkout, which `nobody` may be unable to enter. */
export function dataFolder() {
  let folder = inProject('.data');
  if (process.getuid?.() === 0) {
    mkdirSync(HOME_FOR_ROOT, { recursive: true });
    chmodSync(HOME_FOR_ROOT, 0o755);
    folder = join(HOME_FOR_ROOT, createHash('sha256').update(ROOT).digest('hex').slice(0, 16));
  }
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return folder;
}

/** A random secret that is made once and kept in a file of the data folder. */
export function keptSecret(folder, name) {
  const path = join(folder, name);
  if (!existsSync(path)) {
    rmSync(`${path}.new`, { force: true });
    writeFileSync(`${path}.new`, randomBytes(32).toString('hex'), { mode: 0o600, flag: 'wx', flush: true });
    renameSync(`${path}.new`, path);
  }
  return readFileSync(path, 'utf8').trim();
}

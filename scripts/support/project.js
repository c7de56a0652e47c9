import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const ROOT = resolve(fileURLToPath(import.meta.url), '../../..');
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Something that the user can put right. It is printed without a stack. */
export class Failure extends Error {
  name = 'Failure';
}

export const inProject = (...parts) => join(ROOT, ...parts);

/** Loads a module of the built sample, such as `main.js`. */
export const importSample = (path) => import(pathToFileURL(inProject('dist/apps/ledger/src', path)).href);

/** Every file under a folder of the project, relative to the project and in a stable order. */
export function filesUnder(folder) {
  if (!existsSync(inProject(folder))) return [];
  return readdirSync(inProject(folder), { withFileTypes: true })
    .filter((entry) => entry.name !== 'node_modules')
    .flatMap((entry) => {
      const path = `${folder}/${entry.name}`;
      return entry.isDirectory() ? filesUnder(path) : entry.isFile() ? [path] : [];
    })
    .sort();
}

/** Runs a program to its end, passing on the signals that would stop this one. Resolves to its exit code. */
export function run(command, args, options = {}) {
  const child = spawn(command, args, { cwd: ROOT, stdio: 'inherit', ...options });
  const forward = (signal) => child.kill(signal);
  for (const signal of STOP_SIGNALS) process.on(signal, forward);
  return new Promise((done, fail) => {
    child.on('error', fail);
    child.on('exit', (code, signal) => done(code ?? 128 + constants.signals[signal]));
  }).finally(() => STOP_SIGNALS.forEach((signal) => process.off(signal, forward)));
}

/** Runs npm with its output on standard error, which keeps a script's own output clean. */
export function npm(args) {
  const stdio = ['ignore', 2, 2];
  const cli = process.env.npm_execpath;
  if (cli?.endsWith('npm-cli.js')) return run(process.execPath, [cli, ...args], { stdio });
  return run('npm', args, { stdio, shell: process.platform === 'win32' });
}

function checkNode() {
  const lowest = JSON.parse(readFileSync(inProject('package.json'), 'utf8')).engines.node.replace('>=', '');
  if (process.versions.node.localeCompare(lowest, 'en', { numeric: true }) >= 0) return;
  throw new Failure(`This is Node.js ${process.versions.node}. Install ${lowest} or later.`);
}

/** Runs a script's work, whose result is the exit code. */
export async function main(work) {
  try {
    checkNode();
    process.exitCode = (await work()) ?? 0;
  } catch (error) {
    console.error(['Failure', 'StartError'].includes(error?.name) ? error.message : error);
    process.exit(1);
  }
}

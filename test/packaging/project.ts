import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

export const ROOT = resolve(__dirname, '../..');
export const MANIFEST = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** Time enough for a build or an install on a busy machine. */
export const SLOW_MS = 600_000;

export interface Outcome {
  failed: boolean;
  stdout: string;
  /** Standard output, then standard error. */
  output: string;
}

/** What `npm test` and Jest put in the environment must not reach a user's commands. */
export function userEnvironment(): NodeJS.ProcessEnv {
  const ours =
    /^(npm_(command|lifecycle_|package_|config_(local_prefix|legacy_peer_deps|force))|JEST_|NODE_ENV$)/i;
  const kept = Object.entries(process.env).filter(([name]) => !ours.test(name));
  return { ...Object.fromEntries(kept), FORCE_COLOR: undefined, NO_COLOR: '1' };
}

export function attempt(command: string, args: string[], cwd = ROOT): Promise<Outcome> {
  const options = { cwd, env: userEnvironment(), maxBuffer: 2 ** 26, timeout: SLOW_MS };
  return new Promise((done) => {
    execFile(command, args, options, (error, stdout, stderr) =>
      done({ failed: error !== null, stdout, output: stdout + stderr || (error?.message ?? '') }),
    );
  });
}

/** Gives a command's standard output, or throws all that it printed. */
export async function run(command: string, args: string[], cwd = ROOT): Promise<string> {
  const { failed, stdout, output } = await attempt(command, args, cwd);
  if (failed) throw new Error(`${command} ${args.join(' ')} failed:\n${output}`);
  return stdout;
}

/** `npm test` has built already; Jest run by itself has not. */
export const ensureBuilt = () => run('node', ['scripts/build/prepare.js']);

export function writeFiles(folder: string, files: Record<string, string | object>) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(
      join(folder, path),
      typeof content === 'string' ? content : JSON.stringify(content, null, 2),
    );
  }
}

/** A folder outside the checkout for the enclosing `describe`. */
export function useScratchFolder(): () => string {
  let folder: string | undefined;
  afterAll(() => folder && rmSync(folder, { recursive: true, force: true }), SLOW_MS);
  return () => (folder ??= realpathSync(mkdtempSync(join(tmpdir(), 'guardia-package-'))));
}

/** Runs `npm pack`, and gives the tarball's path. */
export async function pack(folder: string): Promise<string> {
  const printed = await run('npm', ['pack', '--silent', '--pack-destination', folder]);
  return join(folder, printed.trim());
}

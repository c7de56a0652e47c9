import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { eventually } from '../../support/waiting.js';

export const ROOT = resolve(__dirname, '../../..');

/** Starts Node in a process group of its own, with none of this process's settings. */
export function startNode(args: string[], { env = {}, cwd = ROOT }: { env?: object; cwd?: string } = {}) {
  const { PATH, HOME, TMPDIR, SystemRoot } = process.env;
  const child = spawn(process.execPath, args, {
    cwd,
    env: { PATH, HOME, TMPDIR, SystemRoot, NO_COLOR: '1', ...env },
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  let isClosed = false;
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const ended = once(child, 'close').then(([code]) => {
    isClosed = true;
    return { code: code as number | null, output };
  });
  return {
    child,
    ended,
    /** The first group of a pattern, once it has been printed. */
    async printed(pattern: RegExp, maxWaitMs = 45_000): Promise<string> {
      await eventually(() => isClosed || pattern.test(output), maxWaitMs);
      const found = pattern.exec(output)?.[1];
      if (!found) throw new Error(`It ended without printing ${pattern}:\n${output}`);
      return found;
    },
  };
}

export type Program = ReturnType<typeof startNode>;

import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../support/free-port.js';

/** A suite that starts servers of its own. Without `redis-server` on the PATH it is skipped, and says so. */
export function describeWithOwnRedis(title: string, suite: () => void) {
  if (!spawnSync('redis-server', ['--version']).error) describe(title, suite);
  else describe(title, () => it.skip('runs when redis-server is on the PATH', () => undefined));
}

/** A Redis that a test may freeze, kill and restart. Its records survive a restart. */
export class OwnRedis {
  private readonly folder = mkdtempSync(join(tmpdir(), 'guardia-redis-'));
  private server: ChildProcess | undefined;

  private constructor(
    readonly port: number,
    private readonly flags: string[],
  ) {}

  static async start(...flags: string[]): Promise<OwnRedis> {
    const redis = new OwnRedis(await freePort(), flags);
    await redis.restart();
    return redis;
  }

  get url(): string {
    return `redis://127.0.0.1:${this.port}`;
  }

  async restart(): Promise<void> {
    await this.kill();
    const flags = ['--port', `${this.port}`, '--bind', '127.0.0.1', '--save', '', '--appendonly', 'yes'];
    // With `everysec`, a slow disk makes Redis put off its writes, and a kill then loses them.
    flags.push('--appendfsync', 'no');
    const server = (this.server = spawn('redis-server', [...flags, ...this.flags], { cwd: this.folder }));
    let log = '';
    await new Promise<void>((resolve, reject) => {
      server.stdout.on('data', (chunk) => /ready to accept/i.test((log += chunk)) && resolve());
      server.once('exit', () => reject(new Error(`redis-server stopped:\n${log}`)));
    });
  }

  /** Connections stay open and nothing is answered, as in a network partition. */
  freeze(): void {
    this.server?.kill('SIGSTOP');
  }

  thaw(): void {
    this.server?.kill('SIGCONT');
  }

  async kill(): Promise<void> {
    const { server } = this;
    this.server = undefined;
    if (server?.kill('SIGKILL')) await once(server, 'exit');
  }

  async destroy(): Promise<void> {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

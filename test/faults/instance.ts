import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';

const LOG_TAIL = 4000;
// A start fails if its connection is cut, and a supervisor would try again.
const START_TRIES = 5;

/** One process of the built sample. */
export class Instance {
  /** Absent while it is down. */
  url: string | undefined;
  /** The last output of each process that ended without being killed. */
  readonly crashes: string[] = [];
  private child: ChildProcess | undefined;
  private stopped = false;
  private readonly killAtExit = () => this.child?.kill('SIGKILL');

  constructor(
    private readonly env: Record<string, string>,
    private readonly nodeFlags: string[],
  ) {
    process.on('exit', this.killAtExit);
  }

  async start(): Promise<void> {
    for (let tries = 1; !this.stopped; tries++) {
      try {
        return await this.spawn();
      } catch (error) {
        if (tries === START_TRIES) throw error;
      }
    }
  }

  async kill(): Promise<void> {
    const { child } = this;
    this.url = this.child = undefined;
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }

  stop(): Promise<void> {
    this.stopped = true;
    process.off('exit', this.killAtExit);
    return this.kill();
  }

  private spawn(): Promise<void> {
    // Empty values keep a developer's .env out.
    const own = {
      HOST: '127.0.0.1',
      PORT: '0',
      JWT_SECRET: '',
      RATE_LIMIT: '',
      REDIS_URL: '',
      WEBHOOK_URL: '',
      BROKER_URL: '',
      NO_COLOR: '1',
    };
    const env = { ...process.env, NODE_ENV: 'test', ...own, ...this.env };
    const child = (this.child = spawn(process.execPath, [...this.nodeFlags, 'dist/apps/ledger/src/main.js'], {
      env,
    }));
    let log = '';
    let url: string | undefined;
    return new Promise((resolve, reject) => {
      const read = (chunk: Buffer) => {
        log = (log + chunk).slice(-LOG_TAIL);
        if (url || !(url = /Listening on (http:\S+)\s/.exec(log)?.[1])) return;
        this.url = url;
        resolve();
      };
      child.stdout.on('data', read);
      child.stderr.on('data', read);
      child.once('error', reject).once('close', () => {
        if (!url) return reject(new Error(`The sample did not start:\n${log}`));
        if (this.child !== child) return;
        this.crashes.push(log);
        this.url = this.child = undefined;
      });
    });
  }
}

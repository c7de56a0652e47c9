import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { Failure } from '../support/project.js';
import { giveToServerUser, serverUser } from './binaries.js';

const OWNER = 'nestjs-guardia keeper';
const POLL_MS = 50;
const LEFTOVER_WAIT_MS = 10_000;

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** One PostgreSQL data folder and its server, on loopback and behind a password. */
export class Cluster {
  constructor({ binaries, folder, password, durable }) {
    Object.assign(this, { binaries, folder, password, durable });
    this.data = join(folder, 'postgres');
    const env = Object.entries(process.env).filter(([name]) => !name.startsWith('PG'));
    this.spawnOptions = {
      ...serverUser,
      cwd: folder,
      env: { ...Object.fromEntries(env), LC_ALL: 'C' },
      windowsHide: true,
    };
  }

  /** Resolves to the server's URL. */
  async start() {
    if (existsSync(this.data)) await this.clearLeftover();
    else await this.create();
    const port = await freePort();
    const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', `port=${port}`];
    if (!this.durable) settings.push('fsync=off', 'max_connections=300');
    const args = ['-D', this.data, ...settings.flatMap((setting) => ['-c', setting])];
    this.server = spawn(join(this.binaries, 'postgres'), args, {
      ...this.spawnOptions,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.log = '';
    this.server.stderr.on('data', (chunk) => (this.log = (this.log + chunk).slice(-4000)));
    this.stopped = once(this.server, 'close');
    // This connection stays open. It tells a second `npm start` that the server has an owner.
    while (!(this.owner = await this.connect(port))) {
      if (await Promise.race([this.stopped, sleep(POLL_MS)])) {
        throw new Failure(`Embedded PostgreSQL did not start:\n${this.log.trim()}`);
      }
    }
    return this.url(port);
  }

  async stop() {
    await this.owner?.end();
    if (!this.server) return;
    // It fails if the server has not yet written its pid file, or is already gone.
    await this.stopServer().catch(() => this.server.kill('SIGINT'));
    await this.stopped;
  }

  // Made under another name first, so that a start that was cut short leaves no half cluster.
  async create() {
    const [draft, passwordFile] = [`${this.data}.new`, join(this.folder, 'password')];
    for (const path of [draft, passwordFile]) rmSync(path, { recursive: true, force: true });
    writeFileSync(passwordFile, this.password, { mode: 0o600, flag: 'wx' });
    giveToServerUser(passwordFile);
    await this.exec('initdb', [
      ...['-D', draft, '--username=postgres', '--auth=scram-sha-256', `--pwfile=${passwordFile}`],
      ...['--encoding=UTF8', '--locale=C', '--locale-provider=builtin', '--builtin-locale=C.UTF-8'],
      ...(this.durable ? [] : ['--no-sync']),
    ]);
    rmSync(passwordFile);
    renameSync(draft, this.data);
  }

  // A pid can be reused, so a server counts as this cluster's only if it takes this cluster's password.
  async clearLeftover() {
    const pidFile = join(this.data, 'postmaster.pid');
    for (let waitedMs = 0; existsSync(pidFile) && waitedMs < LEFTOVER_WAIT_MS; waitedMs += POLL_MS) {
      const [pid, , , port, , , , status] = readFileSync(pidFile, 'utf8').split('\n');
      if (!isAlive(Number(pid))) return;
      const client = await this.connect(port);
      if (client) {
        if (!(await this.hasOwner(client))) return this.stopServer();
        if (waitedMs > 10 * POLL_MS) throw new Failure('npm start is already running in this checkout.');
      } else if (status?.trim() === 'ready' && waitedMs > 10 * POLL_MS) {
        return rmSync(pidFile, { force: true });
      }
      await sleep(POLL_MS);
    }
  }

  async hasOwner(client) {
    const sql = 'SELECT 1 FROM pg_stat_activity WHERE application_name = $1 AND pid <> pg_backend_pid()';
    return (await client.query(sql, [OWNER]).finally(() => client.end())).rowCount > 0;
  }

  stopServer() {
    return this.exec('pg_ctl', ['stop', '-D', this.data, '--mode=fast']);
  }

  async connect(port) {
    const client = new pg.Client({
      connectionString: this.url(port),
      application_name: OWNER,
      connectionTimeoutMillis: 5000,
      ssl: false,
    });
    client.on('error', () => undefined);
    return client.connect().then(
      () => client,
      () => undefined,
    );
  }

  url(port) {
    return `postgres://postgres:${this.password}@127.0.0.1:${Number(port)}/postgres`;
  }

  async exec(program, args) {
    await promisify(execFile)(join(this.binaries, program), args, this.spawnOptions).catch((error) => {
      throw new Failure(`Embedded PostgreSQL's ${program} failed: ${error.stderr?.trim() || error.message}`);
    });
  }
}

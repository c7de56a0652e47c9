import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../support/free-port.js';
import { eventually } from '../../support/waiting.js';

/** PgBouncer in transaction mode on loopback, in front of one database. */
export async function startPgBouncer(program: string, databaseUrl: string, serverConnections: number) {
  const url = new URL(databaseUrl);
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'pgbouncer-')), await freePort()];
  const password = url.password && ` password=${decodeURIComponent(url.password)}`;
  const settings = [
    '[databases]',
    `${url.pathname.slice(1)} = host=${url.hostname} port=${url.port || 5432} user=${url.username}${password}`,
    '[pgbouncer]',
    ...['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir =', 'auth_type = any'],
    ...['pool_mode = transaction', `default_pool_size = ${serverConnections}`],
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'));
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? ['-u', 'nobody'] : [];
  chmodSync(folder, 0o755);
  const child = spawn(program, [...user, join(folder, 'pgbouncer.ini')], { stdio: 'ignore' });
  await once(child, 'spawn');
  await eventually(async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
  url.host = `127.0.0.1:${port}`;
  return {
    url: url.href,
    async stop() {
      child.kill('SIGKILL');
      await once(child, 'exit');
      rmSync(folder, { recursive: true });
    },
  };
}

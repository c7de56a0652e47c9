import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { INestApplication } from '@nestjs/common';

export interface Server {
  readonly port: number;
  cpuMicroseconds(): Promise<number>;
  stop(): Promise<unknown>;
}

/** Starts one of the benchmark's servers in a process of its own. */
export async function startServer(file: string, args: string[]): Promise<Server> {
  const child = fork(new URL(file, import.meta.url), args);
  const exited = once(child, 'exit');
  const answer = async () => {
    const died = exited.then(() => Promise.reject(new Error(`${file} has exited.`)));
    return (await Promise.race([once(child, 'message'), died]))[0] as number;
  };
  return {
    port: await answer(),
    cpuMicroseconds: () => (child.send('cpu'), answer()),
    stop: () => (child.connected && child.disconnect(), exited),
  };
}

/** The server's side of `startServer`. It ends with its parent. */
export async function serve(app: INestApplication) {
  await app.listen(0, '127.0.0.1');
  process.on('message', () => process.send!(process.cpuUsage().user + process.cpuUsage().system));
  process.on('disconnect', () => process.exit());
  process.send!(app.getHttpServer().address().port);
}

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { GCProfiler } from 'node:v8';
import type { INestApplication } from '@nestjs/common';

export interface Server {
  readonly port: number;
  cpuMicroseconds(): Promise<number>;
  /** What is left after a full collection. The server needs `--expose-gc`. */
  liveHeapBytes(): Promise<number>;
  /** Since the last call. */
  allocatedBytes(): Promise<number>;
  peakRssBytes(): Promise<number>;
  stop(): Promise<unknown>;
}

/** Starts one of the benchmark's servers in a process of its own. */
export async function startServer(file: URL, args: string[], nodeOptions: string[] = []): Promise<Server> {
  const child = fork(file, args, { execArgv: [...process.execArgv, ...nodeOptions] });
  const exited = once(child, 'exit');
  const answer = async () => {
    const died = exited.then(() => Promise.reject(new Error(`${file} has exited.`)));
    return (await Promise.race([once(child, 'message'), died]))[0] as number;
  };
  return {
    port: await answer(),
    cpuMicroseconds: () => (child.send('cpu'), answer()),
    liveHeapBytes: () => (child.send('heap'), answer()),
    allocatedBytes: () => (child.send('allocated'), answer()),
    peakRssBytes: () => (child.send('rss'), answer()),
    stop: () => (child.connected && child.disconnect(), exited),
  };
}

let watch: { collections: GCProfiler; heapUsed: number } | undefined;

function allocatedSinceLastCall(): number {
  const { heapUsed } = process.memoryUsage();
  let bytes = heapUsed - (watch?.heapUsed ?? heapUsed);
  for (const { beforeGC, afterGC } of watch?.collections.stop().statistics ?? []) {
    bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
  }
  watch = { collections: new GCProfiler(), heapUsed };
  watch.collections.start();
  return bytes;
}

const READINGS = {
  rss: () => process.resourceUsage().maxRSS * 1024,
  cpu: () => process.cpuUsage().user + process.cpuUsage().system,
  heap: () => (gc!(), process.memoryUsage().heapUsed),
  allocated: allocatedSinceLastCall,
};

/** The server's side of `startServer`. It ends with its parent. */
export async function serve(app: INestApplication) {
  await app.listen(0, '127.0.0.1');
  process.on('message', (name: keyof typeof READINGS) => process.send!(READINGS[name]()));
  process.on('disconnect', () => process.exit());
  process.send!(app.getHttpServer().address().port);
}

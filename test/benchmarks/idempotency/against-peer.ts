import { randomInt, randomUUID } from 'node:crypto';
import { createClient } from 'redis';
import { interleave, type Row } from '../support/compare.js';
import { load } from '../support/load.js';
import { startServer, type Server } from '../support/server-process.js';
import { numberedKey, posts } from './posts.js';

const CONNECTIONS = 32;
const REPLAYED_KEYS = 2000;
const body = JSON.stringify({
  amount: '125000',
  currency: 'BRL',
  description: 'Invoice 2026-0042',
  payee: { name: 'Example Ltda', account: '0001-2345678-9' },
});

async function removeKeys(url: string, prefix: string) {
  const client = await createClient({ url }).connect();
  for await (const keys of client.scanIterator({ MATCH: `${prefix}*`, COUNT: 5000 })) {
    if (keys.length > 0) await client.unlink(keys);
  }
  await client.close();
}

const payments = (key: () => string, replays: boolean) =>
  posts({ path: () => '/payments', body, key, replays });

/** Each stack has a process of its own, so that none pays for another's hooks. */
export async function againstPeer(url: string, adapter: 'Express' | 'Fastify'): Promise<Row[]> {
  const prefix = `guardia-bench-${randomUUID().slice(0, 8)}:`;
  const servers: Server[] = [];
  const start = async (stack: string) => {
    const args = [url, `${prefix}${stack}:`, adapter.toLowerCase(), stack];
    const server = await startServer(new URL('./redis-server.js', import.meta.url), args);
    servers.push(server);
    let sent = 0;
    await load(
      server.port,
      payments(() => numberedKey(sent++), false),
      CONNECTIONS,
      () => sent < REPLAYED_KEYS,
    );
    return {
      first: { server, traffic: payments(randomUUID, false) },
      replay: { server, traffic: payments(() => numberedKey(randomInt(REPLAYED_KEYS)), true) },
    };
  };
  try {
    const [ours, peer] = [await start('ours'), await start('peer')];
    const [handMade, bare] = [await start('peer-hand-made'), await start('peer-bare')];
    const neither = (await start('neither')).first;
    const measure = (kind: 'first' | 'replay') => ({
      ours: ours[kind],
      peer: peer[kind],
      handMade: handMade[kind],
      bare: bare[kind],
    });
    const firsts = await interleave({ neither, ...measure('first') }, CONNECTIONS);
    const replays = await interleave(measure('replay'), CONNECTIONS);
    const rowsOf = (kind: string, samples: typeof replays): Row[] =>
      [
        { measure: 'the peer under `GuardiaModule`', other: samples.peer, target: 1 },
        { measure: 'the peer on the hand-made stack', other: samples.handMade },
        { measure: 'the peer on bare Nest', other: samples.bare },
      ].map((row) => ({
        ...row,
        ours: samples.ours,
        measure: `${adapter}, ${kind}: against ${row.measure}`,
      }));
    return [
      ...rowsOf('first requests', firsts),
      ...rowsOf('replays', replays),
      {
        measure: `${adapter}, no idempotency: against the peer under \`GuardiaModule\``,
        ours: firsts.neither,
        other: firsts.peer,
      },
    ];
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    await removeKeys(url, prefix);
  }
}

import { randomInt, randomUUID } from 'node:crypto';
import { createClient } from 'redis';
import { interleave, type Row } from '../support/compare.js';
import { load } from '../support/load.js';
import { startServer } from '../support/server-process.js';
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

export async function againstPeer(url: string, adapter: 'Express' | 'Fastify'): Promise<Row[]> {
  const prefix = `guardia-bench-${randomUUID().slice(0, 8)}:`;
  const server = await startServer(new URL('./redis-server.js', import.meta.url), [
    url,
    prefix,
    adapter.toLowerCase(),
  ]);
  const to = (route: string, replays: boolean) => {
    const key = replays ? () => numberedKey(randomInt(REPLAYED_KEYS)) : randomUUID;
    return { server, traffic: posts({ path: () => `/${route}`, body, key, replays }) };
  };
  try {
    for (const route of ['guardia', 'peer']) {
      let sent = 0;
      const traffic = posts({
        path: () => `/${route}`,
        body,
        key: () => numberedKey(sent++),
        replays: false,
      });
      await load(server.port, traffic, CONNECTIONS, () => sent < REPLAYED_KEYS);
    }
    const { first, peerFirst, replay, peerReplay, neither } = await interleave(
      {
        first: to('guardia', false),
        peerFirst: to('peer', false),
        neither: to('neither', false),
        replay: to('guardia', true),
        peerReplay: to('peer', true),
      },
      CONNECTIONS,
    );
    const against = `Redis, ${adapter}: against \`@node-idempotency/core\``;
    return [
      { measure: `${against}, first requests`, ours: first, other: peerFirst, target: 1.2 },
      { measure: `${against}, replays`, ours: replay, other: peerReplay, target: 1.2 },
      { measure: `${against}, a route with no idempotency at all`, ours: neither, other: peerFirst },
    ];
  } finally {
    await server.stop();
    await removeKeys(url, prefix);
  }
}

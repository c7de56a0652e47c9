import { Cluster } from 'ioredis';
import { RedisStore } from 'nestjs-guardia/redis';
import { testStoreContract } from 'nestjs-guardia/testing';
import { createCluster } from 'redis';
import { freePort } from '../support/free-port.js';
import { eventually } from '../support/waiting.js';
import { describeWithOwnRedis, OwnRedis } from './own-redis.js';
import { CLIENTS, type Connected } from './redis-clients.js';

describeWithOwnRedis('RedisStore on a cluster of two nodes, with one instance on each client', () => {
  const nodes: { server: OwnRedis; admin: Connected; busPort: string }[] = [];
  let ioredis: Cluster;
  let nodeRedis: ReturnType<typeof createCluster>;

  beforeAll(async () => {
    for (const slots of [
      ['0', '8191'],
      ['8192', '16383'],
    ]) {
      const busPort = `${await freePort()}`;
      const server = await OwnRedis.start('--cluster-enabled', 'yes', '--cluster-port', busPort);
      const admin = await CLIENTS.ioredis(server.url);
      nodes.push({ server, admin, busPort });
      await admin.command('CLUSTER', 'ADDSLOTSRANGE', ...slots);
    }
    const { server, busPort } = nodes[0]!;
    await nodes[1]!.admin.command('CLUSTER', 'MEET', '127.0.0.1', `${server.port}`, busPort);
    for (const { admin } of nodes) {
      await eventually(async () => (await admin.command('CLUSTER', 'INFO')).includes('cluster_state:ok'));
    }
    ioredis = new Cluster([{ host: '127.0.0.1', port: server.port }]);
    nodeRedis = createCluster({ rootNodes: [{ url: server.url }] });
    await nodeRedis.connect();
  });
  afterAll(async () => {
    ioredis?.disconnect();
    nodeRedis?.destroy();
    for (const { server, admin } of nodes) {
      admin.close();
      await server.destroy();
    }
  });

  let made = 0;
  testStoreContract(it, () => new RedisStore(made++ % 2 ? ioredis : nodeRedis));

  it('spreads its keys over the nodes', async () => {
    const store = new RedisStore(ioredis, { prefix: 'spread:' });
    for (let index = 0; index < 20; index++)
      await store.insert(`${index}`, { revision: 'r', value: '' }, 60_000);
    for (const { admin } of nodes) expect(await admin.command('KEYS', 'spread:*')).not.toEqual([]);
  });
});

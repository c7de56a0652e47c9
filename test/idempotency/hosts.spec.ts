// format-1-host.json is a record as the first release wrote it, with no host. Never change it.
import { readFileSync } from 'node:fs';
import { Controller, HostParam, Post } from '@nestjs/common';
import { Idempotent, MemoryStore } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectConflict, expectReplay, underOneKey } from './support/requests.js';

const FROZEN = JSON.parse(readFileSync('test/idempotency/format-1-host.json', 'utf8'));

let runs: number;
beforeEach(() => void (runs = 0));

@Controller({ host: ':shop.shops.test' })
class ShopsController {
  @Post('orders')
  @Idempotent()
  order(@HostParam('shop') shop: string) {
    runs++;
    return { shop };
  }
}

describe.each(ADAPTERS)('a controller with a host on %s', (adapter) => {
  const store = new MemoryStore();
  const app = useApp(adapter, { controllers: [ShopsController], guardia: { store } });

  it('never answers for another host', async () => {
    const send = underOneKey(app, '/orders');
    const first = await send({}, { Host: 'red.shops.test' });
    expectConflict(await send({}, { Host: 'blue.shops.test' }));
    expectReplay(await send({}, { Host: 'RED.shops.test:8443' }), first);
    expect([first.body.data, runs]).toEqual([{ shop: 'red' }, 1]);
  });

  it('replays a record of the first release', async () => {
    await store.insert(FROZEN.key, { revision: 'frozen', value: FROZEN.value }, 60_000);
    const send = underOneKey(app, '/orders', '0198c0de-0000-7000-8000-000000000001');
    const { body, headers } = await send({}, { Host: 'red.shops.test' });
    expect([body.data, headers['idempotent-replayed'], runs]).toEqual([{ shop: 'red' }, 'true', 0]);
  });
});

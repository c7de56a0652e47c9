import { Controller, Get, Injectable, Post, Res, Sse } from '@nestjs/common';
import { MessagePattern } from '@nestjs/microservices';
import { Idempotent, MemoryStore, type GuardiaOptions, type IdempotentOptions } from 'nestjs-guardia';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { DataSource } from 'typeorm';
import { withApp, withEnv } from '../support/app.js';
import { createDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { connect } from './support/notes.js';
import { expectReplay, underOneKey } from './support/requests.js';

function payments(options?: IdempotentOptions) {
  let runs = 0;

  @Controller()
  class PaymentsController {
    @Post()
    @Idempotent(options)
    pay() {
      return { run: ++runs, card: '4111-secret' };
    }
  }
  return PaymentsController;
}

const start = (controller: any, guardia?: GuardiaOptions | false) =>
  withApp('express', { controllers: [controller], guardia }, async ({ logs }) => logs.join('\n'));

describe('@Idempotent() at start-up', () => {
  it.each<[IdempotentOptions, string]>([
    [{ retentionHours: 1.9 }, 'retentionHours is 1.9. Use 2 to'],
    [{ retentionHours: NaN }, 'retentionHours is NaN'],
    [{ leaseSeconds: 0 }, 'leaseSeconds is 0'],
    [{ storedStatuses: [200] }, 'storedStatuses is [200]'],
    [{ isolationLevel: 'SERIALIZABLE' }, 'isolationLevel is set, but there is no transaction'],
    [{ transactional: true }, '@Idempotent({ transactional: true }) is on a MemoryStore'],
  ])('refuses %j', async (options, problem) => {
    await expect(start(payments(options))).rejects.toThrow(`PaymentsController.pay: ${problem}`);
  });

  it.each(['read committed', 'READ UNCOMMITTED', ''])('refuses the isolation level %j', async (level) => {
    await expect(start(payments(), { idempotency: { isolationLevel: level as never } })).rejects.toThrow(
      `the option idempotency.isolationLevel is "${level}". Use one of 'READ COMMITTED'`,
    );
  });

  it('refuses a short secret', async () => {
    await expect(start(payments(), { idempotency: { secrets: ['short'] } })).rejects.toThrow(
      'idempotency.secrets',
    );
  });

  it('refuses a route whose response cannot be replayed', async () => {
    @Controller()
    class Manual {
      @Post()
      @Idempotent()
      pay(@Res() _response: unknown) {}
    }

    @Controller()
    class Streaming {
      @Sse()
      @Idempotent()
      watch() {}
    }

    @Controller()
    @Idempotent()
    class OnlyReads {
      @Get()
      read(@Res() _response: unknown) {}
    }

    await expect(start(Manual)).rejects.toThrow(/Manual\.pay: .* through @Res\(\)\. Return a value/);
    await expect(start(Streaming)).rejects.toThrow(/Streaming\.watch: .* through @Sse\(\)/);
    await start(OnlyReads);
  });

  it('refuses a method where it would do nothing', async () => {
    @Controller()
    class Questions {
      @MessagePattern('sum')
      @Idempotent()
      sum() {}
    }

    @Injectable()
    class PaymentsService {
      @Idempotent()
      pay() {}
    }

    await expect(start(Questions)).rejects.toThrow(/Questions\.sum: .* neither an HTTP route nor/);
    const starting = withApp('express', { providers: [PaymentsService] }, async () => undefined);
    await expect(starting).rejects.toThrow(/PaymentsService\.pay: .* neither an HTTP route nor/);
  });

  it('names the module if that is missing', async () => {
    await expect(start(payments(), false)).rejects.toThrow('Add GuardiaModule.forRoot()');
  });

  it('warns of the memory store, and refuses it in production unless the app insists', async () => {
    expect(await start(payments())).toMatch(/warn: PaymentsController\.pay: .*memory store/);
    await withEnv({ NODE_ENV: 'production' }, async () => {
      await expect(start(payments())).rejects.toThrow(/PaymentsController\.pay: .*allowMemoryStore/);
      expect(await start(payments(), { allowMemoryStore: true })).not.toMatch('memory store');
    });
  });

  it('refuses the shared transaction on SQLite, where leases work', async () => {
    const { dataSource, store } = await connect(await createDatabase('sqlite'));
    await expect(start(payments({ transactional: true }), { store })).rejects.toThrow('with one connection');
    await withApp('express', { controllers: [payments()], guardia: { store } }, async (app) => {
      const send = underOneKey(app, '/');
      const first = await send();
      expectReplay(await send(), first);
    });
    await dataSource.destroy();
  });
});

describeWith('postgres', 'the shared transaction at start-up', (url) => {
  it('refuses a pool of one', async () => {
    const store = new TypeOrmStore(new DataSource({ type: 'postgres', url, poolSize: 1 }));
    await expect(start(payments({ transactional: true }), { store })).rejects.toThrow('with one connection');
  });

  it('refuses a driver that poses as a pool, and a database with no table', async () => {
    const database = await createDatabase('postgres', url);
    const bare = await new DataSource(database.options).initialize();
    await expect(start(payments(), { store: new TypeOrmStore(bare) })).rejects.toThrow(
      'CreateGuardiaRecords',
    );
    const { dataSource, store } = await connect(database);
    const [connection, release] = await (dataSource.driver as any).obtainMasterConnection();
    (dataSource.driver as any).obtainMasterConnection = async () => [connection, () => undefined];
    await expect(start(payments({ transactional: true }), { store })).rejects.toThrow('with one connection');
    release();
    await Promise.all([dataSource.destroy(), bare.destroy()]);
    await database.drop();
  });
});

const FROZEN = {
  key: 'request:8a64831ae522ac9477a920aeb72d65824fa0e200f0afc42ff583923f2d451a15',
  plain:
    '1:{"state":"done","fingerprint":"e486f5ab6143b1fc28a692ef4b5d22e22b2b95494740b1676c28c34965219d9b","executedAtMs":1797840030670,"response":{"status":201,"headers":{},"contentType":"application/vnd.guardia.v1+json","body":"{\\"data\\":{\\"run\\":1,\\"card\\":\\"4111-secret\\"}}"}}',
  sealed:
    '1s:AclYm++YA/MsjPs2HZQY/SFpcLFdnoRsjckJ9RXr+BtglQ50QZMejib8RCpGF13Tnv2oi71GqByujZ/7VCtP23Xp+dnoWB9qVNdO19LbUZJylGnOD48tqapIXE31/GiXRza/oTge8uKfYsqEt/O3BqG8X6vCuIHm22zk4f62S6k8fp4yLaBFN+qhMlZmAY0AK4na/U7A6Gg3PG7cnYVvx6u793fchtT+n9i600pkJ2ATOIgtdZiEqAJV3P6pw9xwtmdCnCt9mQijbEmqmlZHq+qO+KXDcqoH/h9Mzc9tAAS8lmZ57SR26N69ppJSIrxx33XZ5TFOrpy/KJj/G52IUqrXQkd5piGzlvsLetCKTvGfUuqJUJgvuxtul0C/ilLqDFlFP/ZhqzGJ+HQ0tmiM',
};

describe('a stored record', () => {
  const [OLD, NEW] = ['o'.repeat(32), 'n'.repeat(32)];
  const KEY = '0198c0de-0000-7000-8000-000000000001';
  const pay = (guardia: GuardiaOptions, options?: IdempotentOptions) =>
    withApp('express', { controllers: [payments(options)], guardia }, async (app) =>
      Object.assign(await underOneKey(app, '/?b=2&a=1', KEY)({ amount: 1 }), { logs: app.logs.join('\n') }),
    );
  const watched = () => {
    const store = new MemoryStore();
    return { store, writes: jest.spyOn(store, 'replace').mock.calls };
  };

  it('lasts as long as the app says, or else the route', async () => {
    const [byApp, byRoute] = [watched(), watched()];
    await pay({ store: byApp.store, idempotency: { retentionHours: 2 } });
    await pay({ store: byRoute.store, idempotency: { retentionHours: 2 } }, { retentionHours: 72 });
    expect([byApp.writes[0]![3], byRoute.writes[0]![3]]).toEqual([2 * 3_600_000, 72 * 3_600_000]);
  });

  it('is encrypted, and is replayed while any secret opens it', async () => {
    const { store, writes } = watched();
    const first = await pay({ store, idempotency: { secrets: [OLD] } });
    const { value } = writes[0]![2];
    expect(value + Buffer.from(value.slice(3), 'base64').toString()).not.toContain('4111-secret');
    expectReplay(await pay({ store, idempotency: { secrets: [NEW, OLD] } }), first);
    const locked = await pay({ store, idempotency: { secrets: [NEW] } });
    expect(locked.status).toBe(500);
    expect(locked.logs).toContain('none of idempotency.secrets opens it');
  });

  const payOver = async (value: string) => {
    const store = new MemoryStore();
    await store.insert(FROZEN.key, { revision: 'frozen', value }, 60_000);
    return pay({ store, idempotency: { secrets: [OLD] } });
  };

  it.each(['plain', 'sealed'] as const)('of format 1, %s, is found and replayed', async (form) => {
    const { status, body, headers } = await payOver(FROZEN[form]);
    expect([status, body]).toEqual([201, { data: { run: 1, card: '4111-secret' } }]);
    expect(headers['last-modified']).toBe('Mon, 21 Dec 2026 08:00:30 GMT');
  });

  it('of a later format is not taken for absent', async () => {
    const { status, logs } = await payOver('2:{}');
    expect([status, logs]).toEqual([500, expect.stringContaining('unknown format')]);
  });
});

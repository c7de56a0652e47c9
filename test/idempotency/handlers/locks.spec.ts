import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, Headers, HttpException, Injectable, Lock, Patch, Unlock } from '@nestjs/common';
import { Idempotent, Lockable, type IdempotentOptions } from 'nestjs-guardia';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { randomUUID } from 'node:crypto';
import { startApp } from '../../support/app.js';
import { describeWith } from '../../support/servers.js';
import { describeBank, times, type Bank } from '../support/bank.js';
import { startPgBouncer } from '../support/pgbouncer.js';

@Injectable()
class Accounts {}

async function serveAccounts(bank: Bank, isolationLevel?: IdempotentOptions['isolationLevel']) {
  const entity_id = randomUUID();
  const AccountLock = () => Lockable(Accounts, () => ({ entity_type: 'ACCOUNT', entity_id }));

  @Controller()
  @Idempotent({ transactional: true, isolationLevel })
  class AccountsController {
    @Lock()
    @AccountLock()
    async lock(@Headers('x-refuse') refuse?: string) {
      await sleep(10);
      if (refuse) throw new HttpException('Closed.', 422);
    }

    @Unlock()
    @AccountLock()
    unlock() {}

    @Patch()
    @AccountLock()
    async rename() {
      await bank.rows.insert({ tag: 'name' });
      await sleep(5);
    }
  }
  const identify = ({ headers }: any) => ({ id: headers['x-caller'] });
  const guardia = { store: new TypeOrmStore(bank.db), identify };
  const api = await startApp('fastify', {
    controllers: [AccountsController],
    providers: [Accounts],
    guardia,
  });
  bank.later(api.close);
  return async (method: string, caller: string, headers = {}) => {
    const sent = { 'Idempotency-Key': randomUUID(), 'X-Caller': caller, ...headers };
    const response = await fetch(api.url, { method, headers: sent });
    await response.text();
    return response.status;
  };
}

describeBank('a @Lockable route under the shared transaction', (bank, kind) => {
  it('takes, checks and releases the lock', async () => {
    const call = await serveAccounts(bank);
    const steps = ['LOCK ana', 'PATCH bo', 'PATCH ana', 'LOCK bo', 'UNLOCK ana', 'PATCH bo'];
    const statuses = [];
    for (const step of steps) statuses.push(await call(...(step.split(' ') as [string, string])));
    expect(statuses).toEqual([200, 423, 200, 423, 200, 200]);
  });

  it('leaves no lock after a refused LOCK', async () => {
    const call = await serveAccounts(bank);
    expect([await call('LOCK', 'ana', { 'X-Refuse': '1' }), await call('PATCH', 'bo')]).toEqual([422, 200]);
  });

  it('gives the lock to one of several callers at once, and counts racing LOCKs of its holder', async () => {
    const call = await serveAccounts(bank);
    const statuses = await times(4, (index) => call('LOCK', `caller-${index}`));
    expect(statuses.toSorted()).toEqual([200, 423, 423, 423]);
    const holder = `caller-${statuses.indexOf(200)}`;
    expect(await times(3, () => call('LOCK', holder))).toEqual([200, 200, 200]);
    expect(await times(3, () => call('UNLOCK', holder))).toEqual([200, 200, 200]);
    expect(await call('PATCH', 'other')).toBe(423);
  });

  if (kind !== 'postgres') return;

  describeWith('pgbouncer', 'behind PgBouncer in transaction mode', (program) => {
    it.each([undefined, 'SERIALIZABLE'] as const)(
      'needs no second connection, at level %s',
      async (level) => {
        const pooler = await startPgBouncer(program, bank.database.url!, 2);
        bank.later(pooler.stop);
        await bank.reconnect({ url: pooler.url });
        const call = await serveAccounts(bank, level);
        expect(await times(120, () => call('PATCH', 'ana'))).toEqual(Array(120).fill(200));
        const locksSql =
          "SELECT 1 FROM pg_locks JOIN pg_database d ON d.oid = database WHERE locktype = 'advisory' AND datname = current_database()";
        expect([(await bank.tags()).length, await bank.outside.query(locksSql)]).toEqual([120, []]);
      },
    );
  });
});

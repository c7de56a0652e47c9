import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { HttpException, Injectable } from '@nestjs/common';
import { Lockable } from 'nestjs-guardia';
import { runInTransaction, transactionManager } from 'nestjs-guardia/typeorm';
import type { EntityManager } from 'typeorm';
import { Stop } from '../../support/waiting.js';
import { describeBank, ignore, refusedFor, Row, succeeded, times, type RouteSetup } from '../support/bank.js';
import { expectReplay } from '../support/requests.js';

@Injectable()
class Accounts {}

const LOCKABLE: RouteSetup = {
  providers: [Accounts],
  decorators: [Lockable(Accounts, () => ({ entity_type: 'ACCOUNT', entity_id: '1' })) as MethodDecorator],
};

describeBank("the handler's snapshot and session", (bank, kind) => {
  const read = () => bank.db.query('SELECT TRIM(tag) FROM bank_rows');
  const pipe = (body: unknown) => read().then(() => body);

  const withdraw = (id: number) => async (manager: EntityManager) => {
    await manager.findOne(Row, { where: { id }, lock: { mode: 'pessimistic_write' } });
    await sleep(30);
    if ((await manager.sum(Row, 'amount'))! < 100) throw new HttpException('Short.', 402);
    await manager.insert(Row, { tag: 'entry', amount: -100 });
  };
  type Handler = (work: ReturnType<typeof withdraw>) => Promise<unknown>;
  const directly: Handler = (work) => work(transactionManager(bank.db));

  it.each<[string, RouteSetup, Handler]>([
    ['in a nested transaction', {}, (work) => bank.db.transaction(work)],
    ['in a nested transaction after a read', {}, (work) => read().then(() => bank.db.transaction(work))],
    [
      'after a read under READ COMMITTED',
      {},
      (work) => bank.db.transaction('READ COMMITTED', (manager) => read().then(() => work(manager))),
    ],
    [
      'in a runInTransaction() after a read under READ COMMITTED',
      {},
      (work) =>
        runInTransaction(bank.db, (manager) => read().then(() => work(manager)), {
          isolationLevel: 'READ COMMITTED',
        }),
    ],
    [
      "in a query runner's transaction after a read",
      {},
      async (work) => {
        const runner = bank.db.createQueryRunner();
        await read().then(() => runner.connect());
        await runner.manager.transaction(work).finally(() => runner.release());
      },
    ],
    ['behind a pipe that reads', { pipe }, directly],
    ['on a @Lockable route', LOCKABLE, directly],
  ])('lets one of 8 withdrawals through a row lock %s', async (_where, setup, handler) => {
    const [account] = await bank.rows.save([{ tag: 'account' }, { tag: 'entry', amount: 100 }]);
    const api = await bank.serve(() => handler(withdraw(account!.id)), setup);
    const statuses = (await times(8, () => api.pay())).map(({ status }) => status);
    expect([statuses.sort(), await bank.rows.sum('amount')]).toEqual([[201, ...Array(7).fill(402)], 0]);
  });

  it.each<[string, RouteSetup]>([
    ['a plain route', {}],
    ['a @Lockable route', LOCKABLE],
  ])("takes the snapshot at the handler's first read, and keeps it, on %s", async (_route, setup) => {
    const counts: number[] = [];
    const commitElsewhere = () => bank.outside.manager.insert(Row, { tag: 'other' });
    const handler = async () => {
      for (let round = 0; round < 2; round++)
        await commitElsewhere().then(async () => counts.push(await bank.rows.count()));
    };
    await bank.run(handler, {
      ...setup,
      idempotent: { transactional: true, isolationLevel: 'REPEATABLE READ' },
    });
    expect(counts).toEqual([1, 1]);
  });

  it.each<[string, RouteSetup]>([
    ['a plain route', {}],
    ['a @Lockable route', LOCKABLE],
  ])('lets SERIALIZABLE requests that share no row all commit on %s', async (_route, setup) => {
    const idempotent = { transactional: true, isolationLevel: 'SERIALIZABLE' } as const;
    const api = await bank.serve(() => bank.rows.insert({ tag: 'a' }).then(() => sleep(10)), {
      ...setup,
      idempotent,
    });
    const statuses = new Set<number>();
    await times(8, async () => {
      for (let round = 0; round < 5; round++) statuses.add((await api.pay()).status);
    });
    expect(statuses).toEqual(new Set([201]));
  });

  if (kind === 'mysql') {
    it('refuses a nested READ COMMITTED that comes too late to be honoured', async () => {
      const handler = () =>
        bank.rows.insert({ tag: 'gone' }).then(() => bank.db.transaction('READ COMMITTED', read));
      expect(await bank.run(handler)).toEqual(refusedFor("isolationLevel: 'READ COMMITTED'"));
      const inner = () => runInTransaction(bank.db, read, { isolationLevel: 'READ COMMITTED' });
      await expect(bank.db.transaction(inner)).rejects.toThrow("isolationLevel: 'READ COMMITTED'");
    });

    it('refuses a lock that the snapshot of a pipe makes useless', async () => {
      const { id } = await bank.rows.save({ tag: 'entry', amount: 100 });
      const writing = (body: unknown) => bank.rows.insert({ tag: 'gone' }).then(() => pipe(body));
      const outcome = await bank.run(() => directly(withdraw(id)), { pipe: writing });
      expect(outcome).toEqual(refusedFor('the lock does not protect it', 'entry'));
    });

    it('warns of a lock that an older snapshot makes useless', async () => {
      const { id } = await bank.rows.save({ tag: 'entry', amount: 100 });
      const api = await bank.serve(() =>
        bank.rows
          .insert({ tag: 'a' })
          .then(read)
          .then(() => bank.db.transaction(withdraw(id))),
      );
      await api.pay();
      expect(api.logs).toContainEqual(expect.stringContaining('the lock does not protect it'));
    });

    it('writes the record and frees the lock after the handler has changed the database', async () => {
      const api = await bank.serve(() => bank.db.query('USE information_schema'));
      const send = api.withOneKey();
      const first = await send();
      expectReplay(await send(), first);
    });
    return;
  }

  it('holds the key under a strict level, and leaves no lock behind', async () => {
    const [stop, idempotent] = [new Stop(), { transactional: true, isolationLevel: 'SERIALIZABLE' } as const];
    const api = await bank.serve(({ refuse }) => (refuse ? Promise.reject(new Error()) : stop.wait()), {
      idempotent,
    });
    const locks = () =>
      bank.outside.query(
        "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
      );
    const send = api.withOneKey();
    const pending = send({});
    await stop.reached;
    expect(await locks()).toHaveLength(1);
    stop.open();
    const first = await pending;
    expectReplay(await send({}), first);
    expect([(await api.pay({ refuse: true })).status, await locks()]).toEqual([500, []]);
  });

  it("follows the database's own default level", async () => {
    await bank.reconnect({ extra: { options: '-c default_transaction_isolation=serializable' } });
    const handler = () => bank.db.transaction('SERIALIZABLE', (manager) => manager.insert(Row, { tag: 'a' }));
    expect(await bank.run(handler)).toEqual(succeeded('a'));
  });

  it('writes the record after the handler has set a search path', async () => {
    await bank.outside.query('CREATE SCHEMA shop; CREATE TABLE shop.sale (id serial)');
    const sell = 'SET LOCAL search_path TO shop; INSERT INTO sale DEFAULT VALUES';
    const send = (await bank.serve(() => bank.db.transaction((manager) => manager.query(sell)))).withOneKey();
    const first = await send();
    expectReplay(await send(), first);
    expect([first.status, await bank.outside.query('SELECT * FROM shop.sale')]).toEqual([201, [{ id: 1 }]]);
  });

  it("gives each of the handler's transactions its own SET LOCAL", async () => {
    const tenant = "current_setting('app.tenant', true)";
    const sign = (manager: EntityManager, name: string) =>
      manager.query(`INSERT INTO public.bank_rows (tag) SELECT '${name} as ' || ${tenant}`);
    const handler = async () => {
      await bank.db.query("SET LOCAL app.tenant = 'root'");
      const [a, b] = [bank.db.createQueryRunner(), bank.db.createQueryRunner()];
      for (const runner of [a, b]) await runner.startTransaction();
      await a.query("SET LOCAL app.tenant TO 'a'; SET LOCAL search_path TO nowhere");
      await b.query('SELECT set_config($1, $2, true)', ['app.tenant', 'b']);
      await b.manager
        .transaction((inner) => inner.query("SET LOCAL app.tenant = 'gone'; SELECT 1/0"))
        .catch(ignore);
      await sign(a.manager, 'a');
      await sign(b.manager, 'b');
      for (const runner of [a, b]) await runner.commitTransaction().then(() => runner.release());
      await sign(bank.db.manager, 'root');
      await bank.rows.insert({ tag: 'shared' });
    };
    expect(await bank.run(handler)).toEqual(succeeded('a as a', 'b as b', 'root as root', 'shared'));
  });

  it.each(['SET LOCAL ROLE $role', "SELECT set_config('role', '$role', true)"])(
    'writes the record after %s, and commits under that role',
    async (sql) => {
      const role = `guardia_test_${randomBytes(4).toString('hex')}`;
      await bank.outside.query(`
        CREATE ROLE ${role}; GRANT ALL ON bank_rows, bank_rows_id_seq TO ${role};
        CREATE FUNCTION ${role}() RETURNS trigger LANGUAGE plpgsql AS
          'BEGIN UPDATE bank_rows SET tag = current_user; RETURN NULL; END';
        CREATE CONSTRAINT TRIGGER sign AFTER INSERT ON bank_rows INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION ${role}()`);
      bank.later(() =>
        bank.outside.query(`DROP FUNCTION ${role} CASCADE; DROP OWNED BY ${role}; DROP ROLE ${role}`),
      );
      const handler = () =>
        bank.db.query(sql.replace('$role', role)).then(() => bank.rows.insert({ tag: 'a' }));
      expect(await bank.run(handler)).toEqual(succeeded(role));
    },
  );
});

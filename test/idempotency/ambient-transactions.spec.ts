import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { outsideTransaction, runInTransaction, transactionManager } from 'nestjs-guardia/typeorm';
import { afterCommit, contextStorage, requestContext } from '#core';
import { describeDatabases, type ScratchDatabase } from '../support/databases.js';
import { eventually, Stop } from '../support/waiting.js';
import { connect, Note, type Instance } from './support/notes.js';

const fail = () => Promise.reject(new Error('refused'));

describeDatabases('runInTransaction', (kind, createDatabase) => {
  let database: ScratchDatabase;
  let db: Instance;
  let text: string;
  const run = <T>(work: (manager: any) => Promise<T>) => runInTransaction(db.dataSource, work);
  const write = (suffix = '') => db.notes.save({ text: text + suffix });

  beforeAll(async () => {
    database = await createDatabase();
    db = await connect(database, { poolSize: 3 });
  });
  beforeEach(() => void (text = randomUUID()));
  afterAll(async () => {
    await db.dataSource.destroy();
    await database.drop();
  });

  const writeInEveryWay = async (manager: any) => {
    await manager.insert(Note, { text });
    await transactionManager(db.dataSource).insert(Note, { text });
    await write();
    await db.dataSource.query(`INSERT INTO notes (text) VALUES ('${text}')`);
    await db.notes.createQueryBuilder().insert().values({ text }).execute();
    await db.dataSource.transaction((inner) => inner.insert(Note, { text }));
    await runInTransaction(db.dataSource.manager, (inner) => inner.insert(Note, { text }));
    return db.count(text);
  };

  it('commits every way of writing together', async () => {
    expect(await run(writeInEveryWay)).toBe(7);
    expect(await db.count(text)).toBe(7);
  });

  it('rolls every way of writing back together', async () => {
    await expect(run((manager) => writeInEveryWay(manager).then(fail))).rejects.toThrow('refused');
    expect(await db.count(text)).toBe(0);
  });

  it('gives the plain manager outside a transaction', () => {
    expect(transactionManager(db.dataSource)).toBe(db.dataSource.manager);
  });

  it("joins the app's own transaction through its manager", async () => {
    const own = db.dataSource.transaction((manager) =>
      runInTransaction(manager, (inner) => inner.insert(Note, { text })).then(fail),
    );
    await expect(own).rejects.toThrow('refused');
    expect(await db.count(text)).toBe(0);
  });

  it('keeps overlapping transactions apart, with more of them than connections', async () => {
    const one = (index: number) =>
      run(async () => {
        await write(String(index % 2));
        await sleep(2);
        await write(String(index % 2));
        if (index % 2) await fail();
      });
    await Promise.allSettled(Array.from({ length: 20 }, (_, index) => one(index)));
    expect([await db.count(`${text}0`), await db.count(`${text}1`)]).toEqual([20, 0]);
  });

  it("keeps the store's writes out of a transaction that is open beside them", async () => {
    for (const begin of [run, (work: () => Promise<never>) => db.dataSource.transaction(work)]) {
      const [stop, key] = [new Stop(), randomUUID()];
      const doomed = begin(() => stop.wait().then(fail)).catch(() => undefined);
      await stop.reached;
      const inserted = db.store.insert(key, { revision: 'a', value: 'kept' }, 60_000);
      await sleep(20);
      stop.open();
      await Promise.all([doomed, inserted]);
      expect(await db.store.read(key)).toMatchObject({ value: 'kept' });
    }
  });

  it('makes a nested transaction a savepoint, and drops its callbacks with it', async () => {
    const called: string[] = [];
    await run(async () => {
      await write('outer');
      await afterCommit(() => called.push('outer'));
      const nested = db.dataSource.transaction(async () => {
        await write('inner');
        await afterCommit(() => called.push('inner'));
        await fail();
      });
      await expect(nested).rejects.toThrow('refused');
      await afterCommit(() => called.push('last'));
    });
    expect([await db.count(`${text}outer`), await db.count(`${text}inner`)]).toEqual([1, 0]);
    await eventually(() => expect(called).toEqual(['outer', 'last']));
  });

  it("does not let one of two nested transactions undo the other's writes", async () => {
    const nested = (suffix: string, end: () => Promise<unknown>) =>
      db.dataSource.transaction(async (manager) => {
        await write(suffix);
        await manager.transaction(() => db.dataSource.transaction(() => write(suffix)));
        await end();
      });
    await run(() =>
      Promise.allSettled([nested('bad', () => sleep(20).then(fail)), nested('good', async () => 0)]),
    );
    expect([await db.count(`${text}good`), await db.count(`${text}bad`)]).toEqual([2, 0]);
  });

  it('refuses a write that comes after the rollback', async () => {
    const stop = new Stop();
    let late!: Promise<unknown>;
    await run(() => ((late = stop.wait().then(() => write())), fail())).catch(() => undefined);
    stop.open();
    await expect(late).rejects.toThrow('a transaction that has ended');
    expect(await db.count(text)).toBe(0);
  });

  it('lets background work go on after the commit', async () => {
    const stop = new Stop();
    let late!: Promise<unknown>;
    await run(async () => void (late = stop.wait().then(() => write())));
    stop.open();
    await late;
    expect(await db.count(text)).toBe(1);
  });

  it('does not report a commit while a nested transaction is open', async () => {
    const stop = new Stop();
    let nested!: Promise<unknown>;
    const outer = run(async () => {
      await write();
      nested = db.dataSource.transaction(() => stop.wait()).catch((error) => error.message);
      await stop.reached;
    });
    await expect(outer).rejects.toThrow('still open');
    stop.open();
    expect(await nested).toMatch('has ended');
    await Promise.all([1, 2, 3].map(() => run(() => write('next'))));
    expect([await db.count(text), await db.count(`${text}next`)]).toEqual([0, 3]);
  });

  it("does not let the app's code end the transaction", async () => {
    const outer = run(async (manager) => {
      await write();
      await manager.queryRunner.commitTransaction();
    });
    await expect(outer).rejects.toThrow('ends with its handler');
    expect(await db.count(text)).toBe(0);
  });

  it('runs callbacks after the commit, in order, with the ids of their request', async () => {
    const seen: unknown[] = [];
    const ids = { traceId: 't', correlationId: 'c' };
    await contextStorage.run(ids, () =>
      run(async () => {
        await write();
        await afterCommit(async () => seen.push(await db.count(text)));
        await afterCommit(() => seen.push(requestContext()));
        await sleep(10);
        expect(seen).toEqual([]);
      }),
    );
    await eventually(() => expect(seen).toEqual([1, ids]));
  });

  it('runs no callback after a rollback, and runs one at once outside a transaction', async () => {
    const callback = jest.fn();
    await run(() => afterCommit(callback).then(fail)).catch(() => undefined);
    await sleep(10);
    expect(callback).not.toHaveBeenCalled();
    await expect(afterCommit(fail)).rejects.toThrow('refused');
  });

  if (kind === 'sqlite') {
    it('says that nothing runs outside the transaction', async () => {
      await expect(run(() => outsideTransaction(write))).rejects.toThrow('SQLite has one connection');
    });
  } else {
    it('keeps what was written outside it', async () => {
      await run(() => outsideTransaction(write).then(fail)).catch(() => undefined);
      expect(await db.count(text)).toBe(1);
    });

    it('does not report a commit of what the database gave up over a deadlock', async () => {
      const rows = [await write('a'), await write('b')];
      const holding = [new Stop(), new Stop()];
      const crossOver = (own: number) =>
        run(async () => {
          await db.notes.update(rows[own]!.id, { text: `${text}moved` });
          void holding[own]!.wait();
          await holding[1 - own]!.reached;
          await Promise.allSettled([
            db.notes.update(rows[1 - own]!.id, { text: `${text}moved` }),
            db.notes.insert({ text }),
          ]);
        });
      const outcomes = await Promise.allSettled([crossOver(0), crossOver(1)]);
      expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
      expect(await db.count(text)).toBe(1);
    });

    it('refuses a nested transaction that needs more isolation than it has', async () => {
      const strict = () => db.dataSource.transaction('SERIALIZABLE', () => write());
      await expect(run(strict)).rejects.toThrow("isolationLevel: 'SERIALIZABLE'");
      await runInTransaction(db.dataSource, strict, { isolationLevel: 'SERIALIZABLE' });
      expect(await db.count(text)).toBe(1);
    });
  }
});

import { HttpException } from '@nestjs/common';
import { listQuery } from 'nestjs-guardia/testing';
import { outsideTransaction, paginate, runInTransaction, transactionManager } from 'nestjs-guardia/typeorm';
import type { EntityManager, QueryRunner } from 'typeorm';
import { Stop } from '../../support/waiting.js';
import { describeBank, ignore, refusedFor, Row, succeeded } from '../support/bank.js';

const fail = () => Promise.reject(new Error('refused'));
const OVERLAP = 'other code had written or locked rows in between';

describeBank('a statement whose text does not show what it does', (bank, kind) => {
  const isPostgres = kind === 'postgres';
  const insertSql = "INSERT INTO bank_rows (tag) VALUES ('trade')";

  /** A function that writes, under a name that looks harmless. */
  const createFunction = (name: string) =>
    bank.withSql(
      isPostgres
        ? `CREATE FUNCTION ${name}() RETURNS int LANGUAGE sql AS $$ ${insertSql} RETURNING 1 $$`
        : `CREATE FUNCTION ${name}() RETURNS int READS SQL DATA BEGIN ${insertSql}; RETURN 1; END`,
      `DROP FUNCTION ${name}`,
    );
  const name = isPostgres ? 'match' : 'lag_of';

  /** `between` is other code's statement, in the middle of a transaction that then rolls back. */
  const around = (
    between: () => Promise<unknown>,
    own = (manager: EntityManager) => manager.insert(Row, { tag: 'quote' }) as Promise<unknown>,
  ) =>
    bank.run(async () => {
      const runner = bank.db.createQueryRunner();
      await runner.startTransaction();
      await own(runner.manager).then(between, ignore);
      await runner.rollbackTransaction();
      await runner.release();
    });

  it('counts as a write if it calls a function that may write', async () => {
    await createFunction(name);
    expect(await around(() => bank.db.query(`SELECT ${name} /* now */ ()`))).toEqual(refusedFor(OVERLAP));
  });

  it('counts as a write if it reads a view that calls such a function', async () => {
    await createFunction(name);
    await bank.withSql(`CREATE VIEW inner_view AS SELECT ${name}() AS done`, 'DROP VIEW inner_view');
    await bank.withSql('CREATE VIEW outer_view AS SELECT * FROM inner_view', 'DROP VIEW outer_view');
    expect(await around(() => bank.db.query('SELECT * FROM outer_view'))).toEqual(refusedFor(OVERLAP));
  });

  it("is undone as a write of the unit's own", async () => {
    await createFunction(name);
    const own = (manager: EntityManager) => manager.query(`SELECT ${name}()`);
    expect(await around(() => bank.rows.insert({ tag: 'a' }), own)).toEqual(refusedFor(OVERLAP));
    expect(
      await around(
        () => bank.rows.insert({ tag: 'a' }),
        (manager) => manager.count(Row),
      ),
    ).toEqual(succeeded('a'));
  });

  it('counts as a read if the database knows that its functions are harmless', async () => {
    await createFunction(name);
    const query = listQuery({ order: [{ field: 'tag', direction: 'asc' }] });
    const read = () =>
      bank.db
        .query('SELECT REVERSE(tag), COUNT(*) FROM bank_rows GROUP BY tag')
        .then(() => paginate(bank.rows, query));
    expect(await around(read)).toEqual(succeeded());
    const lookUp = () => runInTransaction(bank.db, () => read().then(fail)).catch(ignore);
    expect(await bank.run(() => bank.rows.insert({ tag: 'a' }).then(lookUp))).toEqual(succeeded('a'));
  });

  it.each(isPostgres ? ['COMMIT', 'COMMIT AND CHAIN', 'ROLLBACK; BEGIN'] : ['COMMIT', 'ROLLBACK AND CHAIN'])(
    'stores no success after a %s that was not seen',
    async (sql) => {
      const unseen = async ({ queryRunner }: EntityManager) => {
        const client = await queryRunner!.connect();
        await (isPostgres ? client.query(sql) : client.promise().query(sql));
      };
      const api = await bank.serve(() => unseen(transactionManager(bank.db)));
      const send = api.withOneKey();
      expect([(await send()).status, (await send()).status]).toEqual([500, 500]);
      await expect(runInTransaction(bank.db, unseen)).rejects.toThrow(/by itself|has ended it/);
    },
  );

  if (isPostgres) {
    it('is refused as a COMMIT behind a nested comment', async () => {
      const handler = () =>
        bank.rows.insert({ tag: 'gone' }).then(() => bank.db.query('/* a /* b */ c */ COMMIT'));
      expect(await bank.run(handler)).toEqual(refusedFor('would end the transaction'));
    });

    it('counts as a write if a stable function calls one that writes', async () => {
      await createFunction(name);
      const stable = (title: string, body: string) =>
        bank.withSql(
          `CREATE FUNCTION ${title}(n int) RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN ${body}; END'`,
          `DROP FUNCTION ${title}`,
        );
      await stable('wrapper', `${name}()`);
      await stable('countdown', 'CASE WHEN n = 0 THEN 0 ELSE countdown(n - 1) END');
      expect(await around(() => bank.db.query('SELECT wrapper(1)'))).toEqual(refusedFor(OVERLAP));
      await bank.withSql(
        'CREATE FUNCTION fee(n int) RETURNS int IMMUTABLE RETURN n / 10',
        'DROP FUNCTION fee',
      );
      expect(await around(() => bank.db.query('SELECT countdown(1), fee(100)'))).toEqual(succeeded());
    });

    it('may set a setting whose name it computes', async () => {
      const set = (manager: EntityManager) =>
        manager.query("SELECT set_config('app.' || $1, 'a', true)", ['tenant']);
      expect(await bank.run(() => bank.db.transaction(set))).toEqual(succeeded());
    });

    it('may set a role after a setting that only its own role can change', async () => {
      const sql = "SET LOCAL log_statement = 'ddl'; SET LOCAL ROLE pg_monitor";
      expect(await bank.run(() => bank.db.transaction((manager) => manager.query(sql)))).toEqual(succeeded());
    });

    it('is still in the same transaction after RESET ALL', async () => {
      const handler = () => bank.rows.insert({ tag: 'a' }).then(() => bank.db.query('RESET ALL'));
      expect(await bank.run(handler)).toEqual(succeeded('a'));
    });
  } else {
    it('stores no success after a procedure has begun another transaction', async () => {
      await bank.withSql(
        'CREATE PROCEDURE again() BEGIN ROLLBACK; START TRANSACTION; END',
        'DROP PROCEDURE again',
      );
      const handler = () => bank.rows.insert({ tag: 'gone' }).then(() => bank.db.query('CALL again()'));
      expect(await bank.run(handler)).toEqual(refusedFor('by itself'));
    });

    it("is not lost to a new snapshot if it was on the driver's own connection", async () => {
      const handler = async () => {
        await bank.rows.count();
        await (await transactionManager(bank.db).queryRunner!.connect()).promise().query(insertSql);
        await bank.db.transaction((manager) => manager.count(Row));
      };
      expect(await bank.run(handler)).toEqual(succeeded('trade'));
    });

    it('is not lost to a new snapshot', async () => {
      await createFunction(name);
      const handler = () =>
        bank.db.query(`SELECT ${name}()`).then(() => bank.db.transaction((m) => m.count(Row)));
      expect(await bank.run(handler)).toEqual(succeeded('trade'));
    });
  }

  describe('on a query runner from outside the transaction', () => {
    const STRAY = refusedFor('made before the handler started');
    const refuse = () => Promise.reject(new HttpException('Short.', 402));
    let runner: QueryRunner;
    beforeEach(() => {
      runner = bank.db.createQueryRunner();
      bank.later(() => runner.release());
    });

    it('is refused, though the runner is older than the app', async () => {
      expect(await bank.run(() => runner.manager.save(Row, { tag: 'gone' }).then(refuse))).toEqual(STRAY);
      expect(await bank.run(() => runInTransaction(runner.manager, () => runner.query(insertSql)))).toEqual(
        STRAY,
      );
    });

    it('is refused as a call of a function that writes', async () => {
      await createFunction(name);
      expect(await bank.run(() => runner.query(`SELECT ${name}()`).then(refuse))).toEqual(STRAY);
    });

    it('is refused if an earlier request has made the runner', async () => {
      let kept: QueryRunner | undefined;
      const api = await bank.serve(async () => {
        if (kept) return kept.query(insertSql).then(refuse);
        await (kept = bank.db.createQueryRunner()).release();
      });
      expect([(await api.pay()).status, (await api.pay()).status, await bank.tags()]).toEqual([201, 500, []]);
    });

    it.each<[string, (kept: QueryRunner) => Promise<unknown>]>([
      ['a statement', (kept) => kept.query(insertSql)],
      ['a read', (kept) => kept.manager.count(Row)],
      ['a save()', (kept) => kept.manager.save(Row, { tag: 'gone' })],
      ['a transaction', (kept) => kept.startTransaction()],
    ])('is refused as %s if a request that is still running has made the runner', async (_kind, write) => {
      const stop = new Stop();
      let kept: QueryRunner | undefined;
      const api = await bank.serve(async () => {
        if (kept) return write(kept).then(refuse);
        kept = bank.db.createQueryRunner();
        await stop.wait().then(() => kept!.release());
      });
      const first = api.pay();
      await stop.reached;
      const second = await api.pay().finally(stop.open);
      expect([(await first).status, second.status, await bank.tags()]).toEqual([201, 500, []]);
    });

    it('is refused in a route with no transaction, if a request that is still running has made the runner', async () => {
      const stop = new Stop();
      let kept!: QueryRunner;
      const owner = await bank.serve(() => ((kept = bank.db.createQueryRunner()), stop.wait().then(refuse)));
      const first = owner.pay();
      await stop.reached;
      const outcome = await bank.run(() => kept.query(insertSql), { idempotent: {} }).finally(stop.open);
      expect([outcome, (await first).status]).toEqual([refusedFor('another request'), 402]);
    });

    it('may read, take a named lock, and write inside outsideTransaction', async () => {
      const handler = async () => {
        await runner.manager.count(Row);
        await runner.query(isPostgres ? 'SELECT pg_try_advisory_xact_lock(1)' : "SELECT IS_FREE_LOCK('a')");
        await outsideTransaction(() => runner.query(insertSql));
      };
      expect(await bank.run(handler)).toEqual(succeeded('trade'));
    });
  });
});

describeBank(
  'what a nested transaction leaves behind',
  (bank) => {
    /** Each new row gets the setting's value at the commit as its tag. */
    const signAtCommit = (setting: string) =>
      bank.withSql(
        `CREATE FUNCTION sign() RETURNS trigger LANGUAGE plpgsql AS $$
           BEGIN UPDATE bank_rows SET tag = current_setting('${setting}'); RETURN NULL; END $$;
         CREATE CONSTRAINT TRIGGER sign AFTER INSERT ON bank_rows INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION sign()`,
        'DROP FUNCTION public.sign CASCADE',
      );

    it.each([
      "SET LOCAL application_name = 'nested'",
      `/* a /* b */ */ SET LOCAL "application_name" TO 'nested'`,
      "SELECT pg_catalog.set_config('application_name', 'nested', true)",
    ])('is no setting at the commit, after %s', async (sql) => {
      await signAtCommit('application_name');
      const work = (manager: EntityManager) =>
        manager.query(sql).then(() => manager.insert(Row, { tag: '' }));
      const inRoot = (unit: () => unknown) => () =>
        bank.db.query("SET LOCAL application_name = 'root'").then(unit);
      expect(await bank.run(inRoot(() => bank.db.transaction(work)))).toEqual(succeeded('root'));
      expect(await bank.run(inRoot(() => runInTransaction(bank.db, work)))).toEqual(
        succeeded('root', 'root'),
      );
    });

    it('is a setting at the commit, if a subscriber of save() has made it', async () => {
      await signAtCommit('application_name');
      bank.db.subscribers.push({
        beforeInsert: ({ manager }) => manager.query("SET LOCAL application_name = 'ana'"),
      });
      expect(await bank.run(() => bank.rows.save({ tag: '' }))).toEqual(succeeded('ana'));
    });

    it('is no commit that skips the disk, even if a function has asked for one', async () => {
      await signAtCommit('synchronous_commit');
      await bank.reconnect({ extra: { options: '-c synchronous_commit=on' } });
      const hurry = "DO $$ BEGIN PERFORM set_config('synchronous_commit', 'off', true); END $$";
      const handler = () =>
        bank.rows.insert({ tag: '' }).then(() => bank.db.transaction((m) => m.query(hurry)));
      expect(await bank.run(handler)).toEqual(succeeded('on'));
    });

    it('is no read-only transaction', async () => {
      const report = () => bank.db.transaction((manager) => manager.query('SET TRANSACTION READ ONLY'));
      expect(await bank.run(() => report().then(() => bank.rows.insert({ tag: 'a' })))).toEqual(
        succeeded('a'),
      );
    });

    it('is no lock for each savepoint that was rolled back', async () => {
      const locksSql = "SELECT 1 FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'transactionid'";
      const api = await bank.serve(async () => {
        for (let line = 0; line < 30; line++)
          await bank.db.transaction((manager) => manager.insert(Row, { tag: 'a', once: 'x' })).catch(ignore);
        await bank.rows.insert({ tag: 'a' });
        return (await bank.db.query(locksSql)).length;
      });
      expect((await api.pay()).body.data).toBe(1);
    });
  },
  ['postgres'],
);

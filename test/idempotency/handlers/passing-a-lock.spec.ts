import type { QueryRunner } from 'typeorm';
import { Stop } from '../../support/waiting.js';
import { describeBank, refusedFor, Row, succeeded } from '../support/bank.js';

describeBank('a statement that passes an idle unit', (bank, kind) => {
  const FOR_UPDATE = "SELECT * FROM bank_rows WHERE once = 'a' FOR UPDATE";
  const UPDATE = "UPDATE bank_rows SET amount = amount + 1 WHERE once = 'a'";
  const INSERT = "INSERT INTO bank_rows (tag) VALUES ('new')";
  const UPSERT = `INSERT INTO bank_rows (tag, once) VALUES ('account', 'a') ${
    kind === 'postgres' ? 'ON CONFLICT (once) DO UPDATE SET' : 'ON DUPLICATE KEY UPDATE'
  } amount = 1`;
  const NAMED_LOCK =
    kind === 'postgres' ? 'SELECT pg_advisory_xact_lock(1)' : 'SELECT GET_LOCK(DATABASE(), 1)';
  const FUNCTION = 'SELECT credit()';

  beforeEach(async () => {
    await bank.rows.insert({ tag: 'account', once: 'a' });
    await bank.withSql(
      kind === 'postgres'
        ? `CREATE FUNCTION credit() RETURNS void LANGUAGE sql AS $$ ${UPDATE} $$`
        : `CREATE FUNCTION credit() RETURNS int DETERMINISTIC BEGIN ${UPDATE}; RETURN 1; END`,
      'DROP FUNCTION credit',
    );
  });

  const pass = (held: string, passing: string) => {
    const stop = new Stop();
    const other = stop.reached.then(() => bank.db.query(passing)).finally(stop.open);
    const unit = async (runner = bank.db.createQueryRunner()) => {
      await runner.startTransaction();
      await runner.query(held);
      await new Promise(setImmediate).then(() => stop.wait());
      await runner.commitTransaction().finally(() => runner.release());
    };
    return Promise.allSettled([unit(), other]);
  };

  it.each([
    [FOR_UPDATE, UPSERT],
    [FOR_UPDATE, FUNCTION],
    [UPDATE, UPDATE],
    ...(kind === 'postgres' ? [['LOCK TABLE bank_rows', UPDATE] as [string, string]] : []),
    ['SELECT b.id FROM guardia_outbox o, bank_rows b FOR UPDATE', UPDATE],
    [FUNCTION, UPDATE],
    [NAMED_LOCK, NAMED_LOCK],
  ])('is refused if the unit has run %s and it is %s', async (held, passing) => {
    expect(await bank.run(() => pass(held, passing))).toEqual(
      refusedFor('could overwrite the other', 'account'),
    );
  });

  it('is refused if it changes what the unit has read under SERIALIZABLE', async () => {
    const idempotent = { transactional: true, isolationLevel: 'SERIALIZABLE' } as const;
    expect(await bank.run(() => pass('SELECT * FROM bank_rows', UPDATE), { idempotent })).toEqual(
      refusedFor('could overwrite the other', 'account'),
    );
  });

  it.each([
    ['the same row', 'a', refusedFor('locked the same rows', 'account')],
    ['another row', 'b', succeeded('account')],
  ])('tells if two query runners that are open at once lock %s', async (_rows, once, outcome) => {
    const lock = async (runner: QueryRunner, where: object) => {
      await runner.manager.find(Row, { where, lock: { mode: 'pessimistic_write' } });
      await runner.commitTransaction().finally(() => runner.release());
    };
    const handler = async (first = bank.db.createQueryRunner(), second = bank.db.createQueryRunner()) => {
      await first.startTransaction();
      await second.startTransaction();
      await Promise.allSettled([lock(first, { once: 'a' }), lock(second, { once })]);
    };
    expect(await bank.run(() => handler())).toEqual(outcome);
  });

  it.each([
    [UPDATE, INSERT],
    [INSERT, FUNCTION],
  ])('goes on if the unit has run %s and it is %s', async (held, passing) => {
    expect(await bank.run(() => pass(held, passing))).toEqual(succeeded('account', 'new'));
  });
});

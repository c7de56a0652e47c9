import { Stop } from '../../support/waiting.js';
import { describeBank, refusedFor, succeeded } from '../support/bank.js';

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
    [UPDATE, INSERT],
    [INSERT, FUNCTION],
  ])('goes on if the unit has run %s and it is %s', async (held, passing) => {
    expect(await bank.run(() => pass(held, passing))).toEqual(succeeded('account', 'new'));
  });
});

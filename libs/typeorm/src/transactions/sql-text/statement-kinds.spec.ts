import { namesIn } from './sql-code.js';
import { kindOf } from './statement-kinds.js';

describe('what the text of a statement shows', () => {
  it.each([
    ['SELECT COUNT(1) FROM "a" WHERE ("b" IN ($1))', 'read'],
    ["SELECT 'pay(1); COMMIT' -- FOR UPDATE", 'read'],
    ['SELECT $body$ COMMIT; $body$', 'read'],
    ['SELECT 1 /* a /* b */ ; COMMIT */', 'read'],
    ['EXPLAIN UPDATE a SET b = 1', 'read'],
    ['SELECT * FROM a FOR NO KEY UPDATE', 'lock'],
    ['EXPLAIN (ANALYZE) UPDATE a SET b = 1', 'write'],
    ['SELECT * INTO copy FROM a', 'write'],
    ['WITH gone AS (DELETE FROM a RETURNING id) SELECT * FROM gone', 'write'],
    ['WITH added AS (INSERT INTO a VALUES (1) RETURNING id) SELECT * FROM added', 'write'],
    ['WITH moved AS (UPDATE"a"SET b = 1) SELECT 1', 'write'],
    ['SELECT 1; UPDATE a SET b = 1', 'write'],
    ['SET LOCAL search_path TO a', 'write'],
  ])('%s counts as a %s', (sql, effect) => {
    expect(kindOf(sql, 'postgres')).toMatchObject({ effect, ends: undefined });
  });

  it.each([
    ['SELECT pay(1)', 'pay'],
    ['SELECT app.Round /* two places */ (1)', 'round'],
    ['SELECT "pay ""now""" (1)', 'pay "now"'],
    ['SELECT überweisen(1)', 'überweisen'],
  ])('leaves it to the database what %s does', (sql, name) => {
    expect([kindOf(sql, 'postgres').mayCallFunction, namesIn(sql, 'postgres').calls]).toEqual([true, [name]]);
  });

  it.each([
    ['postgres', "SELECT E'\\''; END", 'commit'],
    ['postgres', "SELECT '\\'; abort", 'rollback'],
    ['postgres', '/* a /* b */ c */ COMMIT', 'commit'],
    ['postgres', "/* /* */ ' */ COMMIT -- '", 'commit'],
    ['postgres', '-- note\rCOMMIT', 'commit'],
    ['postgres', "SELECT $é$ ' $é$; COMMIT AND CHAIN -- '", 'commit'],
    ['postgres', 'ROLLBACK WORK TO a', undefined],
    ['postgres', 'CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END', undefined],
    [
      'postgres',
      'CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN a THEN 1 END; END; END',
      'commit',
    ],
    ['sqlite', '/* a /* b */ COMMIT', 'commit'],
    ['sqlite', 'CREATE TRIGGER t AFTER INSERT ON a BEGIN DELETE FROM b; END', undefined],
    ['mysql', "SELECT '\\'; COMMIT'", undefined],
    ['mysql', '# note\n/*!50000 COMMIT */', 'commit'],
    ['mysql', 'OPTIMIZE LOCAL TABLE a', 'commit'],
    ['mysql', 'BEGIN NOT ATOMIC DO 1; END', undefined],
    ['mysql', 'BEGIN NOT ATOMIC COMMIT; END', 'commit'],
    ['mysql', 'IF 1 THEN ROLLBACK; END IF', 'rollback'],
    ['mysql', 'SET STATEMENT max_statement_time = 1 FOR TRUNCATE a', 'commit'],
    ['mysql', 'SET names utf8, AUTOCOMMIT = 1', 'commit'],
    ['mysql', 'SET `autocommit` = 1', 'commit'],
    ['mysql', "SET completion_type = 'CHAIN'", 'commit'],
    ['mysql', 'SET @autocommit = 1', undefined],
    ['mysql', 'DROP TEMPORARY TABLE a', undefined],
  ] as const)('in %s SQL, %j ends the transaction with: %s', (syntax, sql, ends) => {
    expect(kindOf(sql, syntax).ends).toBe(ends);
  });
});

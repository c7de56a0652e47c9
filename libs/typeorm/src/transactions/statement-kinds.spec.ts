import { kindOf } from './statement-kinds.js';

describe('what a statement does', () => {
  it.each([
    ['SELECT COUNT(1) FROM "a" WHERE ("b" IN ($1))', 'read'],
    ["SELECT 'pay(1); COMMIT' -- FOR UPDATE", 'read'],
    ['SELECT $body$ COMMIT; $body$', 'read'],
    ['SELECT * FROM a FOR NO KEY UPDATE', 'lock'],
    ['SELECT pay(1)', 'write'],
    ['SELECT app.round(1)', 'write'],
    ['SELECT "pay" (1)', 'write'],
    ['SELECT * INTO copy FROM a', 'write'],
    ['WITH gone AS (DELETE FROM a RETURNING id) SELECT * FROM gone', 'write'],
    ['SELECT 1; UPDATE a SET b = 1', 'write'],
    ['SET LOCAL search_path TO a', 'write'],
  ])('%s counts as a %s', (sql, effect) => {
    expect(kindOf(sql, 'standard')).toMatchObject({ effect, ends: undefined });
  });

  it.each([
    ['standard', "SELECT E'\\''; END", 'commit'],
    ['standard', "SELECT '\\'; abort", 'rollback'],
    ['standard', 'ROLLBACK WORK TO a', undefined],
    ['standard', 'CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END', undefined],
    ['mysql', "SELECT '\\'; COMMIT'", undefined],
    ['mysql', '# note\n/*!50000 COMMIT */', 'commit'],
    ['mysql', 'OPTIMIZE LOCAL TABLE a', 'commit'],
    ['mysql', 'BEGIN NOT ATOMIC DO 1; END', undefined],
    ['mysql', 'SET names utf8, AUTOCOMMIT = 1', 'commit'],
    ['mysql', 'SET @autocommit = 1', undefined],
    ['mysql', 'DROP TEMPORARY TABLE a', undefined],
  ] as const)('in %s SQL, %j ends the transaction with: %s', (syntax, sql, ends) => {
    expect(kindOf(sql, syntax).ends).toBe(ends);
  });
});

import type { Row, StoredColumn } from '../dialect.js';

export const TABLE = `to_regclass(concat_ws('.', quote_ident($1), quote_ident($2)))`;

// Under the locale C, `lower` changes only ASCII letters. `datctype` does not tell, since ICU and the builtin provider
// ignore it. `chr` takes a code point only in UTF8, so other encodings get a letter that every locale changes.
const CASE_COLLATION = `
  SELECT collname
  FROM pg_collation, chr(CASE getdatabaseencoding() WHEN 'UTF8' THEN 201 ELSE 65 END) AS capital
  WHERE lower(capital) = capital
    AND collname IN ('C.utf8', 'C.UTF-8', 'en_US.utf8', 'en_US.UTF-8', 'pg_c_utf8', 'und-x-icu')
    AND collencoding IN (-1, pg_char_to_encoding('UTF8'))
  ORDER BY collname LIMIT 1`;

// A foreign table does not enforce NOT NULL, a table that inherits from this one can drop it, and from PostgreSQL 18 on
// it can be NOT VALID.
const NULLABLE = `
  NOT a.attnotnull OR c.relkind = 'f' OR (c.relkind = 'r' AND c.relhassubclass) OR EXISTS (
    SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'n' AND a.attnum = ANY (conkey) AND NOT convalidated)`;

// Follows domains to their base type, and an array to the type of its members.
const BASE_TYPE = `
  WITH RECURSIVE step (id, is_array, depth) AS (
    SELECT a.atttypid, false, 0
    UNION ALL
    SELECT CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, is_array OR typtype <> 'd', depth + 1
    FROM step JOIN pg_type ON oid = id WHERE typtype = 'd' OR typcategory = 'A'
  )
  SELECT id, is_array, CASE WHEN typtype = 'e' THEN 'enum' WHEN typtype = 'c' THEN 'record'
    WHEN typnamespace = 'pg_catalog'::regnamespace THEN format_type(id, NULL) ELSE typname::text END AS name
  FROM step JOIN pg_type ON oid = id ORDER BY depth DESC LIMIT 1`;

export const COLUMNS = `
  SELECT a.attname AS name, ${NULLABLE} AS nullable, c.relkind <> 'r' OR c.relhassubclass AS partitioned,
    base.name || CASE WHEN base.is_array THEN '[]' ELSE '' END AS type,
    (SELECT json_agg(enumlabel)::text FROM pg_enum WHERE enumtypid = base.id) AS members,
    (SELECT to_json(k) ->> 'collisdeterministic' FROM pg_collation k WHERE k.oid = a.attcollation) AS deterministic,
    (${CASE_COLLATION}) AS case_collation, getdatabaseencoding() = 'UTF8' AS is_unicode
  FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid, LATERAL (${BASE_TYPE}) base
  WHERE c.oid = ${TABLE} AND a.attnum > 0`;

export function toStoredColumn(row: Row): StoredColumn {
  return {
    name: String(row.name),
    nullable: Boolean(row.nullable),
    type: String(row.type),
    members: row.members ? (JSON.parse(String(row.members)) as string[]) : undefined,
    deterministic: row.deterministic !== 'false',
    partitioned: Boolean(row.partitioned),
    caseRules: { collation: String(row.case_collation ?? 'default'), unicode: Boolean(row.is_unicode) },
  };
}

import type { Row, StoredColumn } from '../dialect.js';

/** Reads a row of `SHOW FULL COLUMNS`, whose types look like `varchar(40)`, `int(10) unsigned` and `enum('a','b')`. */
export function toStoredColumn(row: Row, _index: number, table: readonly Row[]): StoredColumn {
  const [, type, details = ''] = /^(\w+)(?:\((.*)\))?/s.exec(String(row.Type)) ?? [];
  const size = type === 'enum' ? details.match(/'(?:[^']|'')*'/g)?.length : Number.parseInt(details);
  return {
    name: String(row.Field),
    nullable: row.Null === 'YES',
    type,
    size: size || undefined,
    collation: String(row.Collation ?? ''),
    // A view has no keys.
    mayBeComputed: table.every((each) => !each.Key),
  };
}

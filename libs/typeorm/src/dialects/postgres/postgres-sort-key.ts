import type { SortKey } from '../dialect.js';
import type { SqlField } from '../sql-field.js';

// PostgreSQL gives a parameter the type of what it is compared with.
const write: SortKey['write'] = (text, bind) => bind(text);

/** JSON has times in ISO 8601 with a numeric offset, whatever `DateStyle` says. */
const isoText = (sql: string): string => `to_json(${sql}) #>> '{}'`;

/** The text of a float is rounded when `extra_float_digits` is below 1, so its bits are read. */
function readFloat(hex: unknown): string {
  return String(Buffer.from(String(hex), 'hex').readDoubleBE());
}

export function postgresSortKey({ sql, kind }: SqlField): SortKey {
  switch (kind) {
    case 'date':
    case 'wall-time':
    case 'instant':
      return { sql, exact: isoText(sql), read: String, write };
    case 'float32':
    case 'float64':
      return { sql, exact: `encode(float8send(${sql}), 'hex')`, read: readFloat, write };
    case 'unknown': {
      const isTime = `pg_typeof(${sql}) IN ('date'::regtype, 'timestamp'::regtype, 'timestamptz'::regtype)`;
      const exact = `CASE WHEN ${isTime} THEN ${isoText(sql)} ELSE CAST(${sql} AS text) END`;
      return { sql, exact, read: String, write };
    }
    default:
      return { sql, exact: `CAST(${sql} AS text)`, read: String, write };
  }
}

import { DATE_PATTERN, DIGITS_PATTERN, pathLiteral, TIMESTAMP_PATTERN } from '../json.js';
import type { JsonSql, JsonValue, TypedSql } from '../json.js';
import type { SqlField } from '../sql-field.js';

const NUMBER_TYPES = "('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')";

const jsonOf = (field: SqlField): string => `JSON_EXTRACT(${field.sql}, ${pathLiteral(field)})`;

const valueOf = (json: string): JsonValue => ({
  type: `JSON_TYPE(${json})`,
  plain: `CONVERT(JSON_UNQUOTE(${json}) USING utf8mb4) COLLATE utf8mb4_bin`,
});

/** An RFC 3339 time as a `DATETIME` in UTC. `CONVERT_TZ` would leave a time outside 1970 to 2038 as it is. */
function inUtc(text: string): string {
  const zoned = `REPLACE(${text}, 'Z', '+00:00')`;
  const clock = `CAST(LEFT(${zoned}, LEAST(26, CHAR_LENGTH(${zoned}) - 6)) AS DATETIME(6))`;
  return `${clock} - INTERVAL TIME_TO_SEC(REPLACE(RIGHT(${zoned}, 6), '+', '')) SECOND`;
}

export const mysqlJson: JsonSql = {
  valueOf: (field) => valueOf(jsonOf(field)),

  typed({ type, plain }, wanted) {
    const when = (condition: string, value: string): string => `IF(${condition}, ${value}, NULL)`;
    const text = (sql: string): TypedSql => ({ sql, kind: 'text', type: 'longtext' });
    switch (wanted) {
      case 'string':
        return text(when(`${type} = 'STRING'`, plain));
      case 'uuid':
        return text(when(`${type} = 'STRING'`, `LOWER(${plain})`));
      case 'date':
        return text(when(`${plain} REGEXP '${DATE_PATTERN}'`, plain));
      case 'number':
        return { sql: when(`${type} IN ${NUMBER_TYPES}`, `${plain} + 0e0`), kind: 'float64', type: 'double' };
      case 'digits': {
        const isNumber = `${type} IN ${NUMBER_TYPES} OR ${plain} REGEXP '${DIGITS_PATTERN}'`;
        return { sql: when(isNumber, `CAST(${plain} AS DECIMAL(65, 30))`), kind: 'decimal', type: 'decimal' };
      }
      case 'boolean':
        return { sql: when(`${type} = 'BOOLEAN'`, `${plain} = 'true'`), kind: 'integer', type: 'int' };
      case 'timestamp': {
        const sql = when(`${plain} REGEXP '${TIMESTAMP_PATTERN}'`, inUtc(plain));
        return { sql, kind: 'wall-time', type: 'datetime', inUtc: true };
      }
    }
  },

  membersOf(field, alias) {
    // MySQL does not see that a subquery depends on the arguments of `JSON_TABLE`, and would run it before their row is
    // read. The join names the column where MySQL does look.
    const tableOf = (array: string): string =>
      `JSON_TABLE(${array}, '$[*]' COLUMNS (item JSON PATH '$')) ${alias}` +
      ` JOIN (SELECT 1) ${alias}_row ON LENGTH(${field.sql}) >= 0`;
    const member = valueOf(`${alias}.item`);
    if (field.array) {
      const quoted = `JSON_QUOTE(NULLIF(CONVERT(${field.sql} USING utf8mb4), ''))`;
      return { table: tableOf(`CONCAT('[', REPLACE(${quoted}, ',', '","'), ']')`), member: member.plain };
    }
    const json = jsonOf(field);
    const text = `CONCAT(${field.jsonPath?.length ? json : field.sql})`;
    const array =
      `CASE JSON_TYPE(${json}) WHEN 'ARRAY' THEN CONCAT(${json}) WHEN 'NULL' THEN NULL` +
      ` WHEN 'OBJECT' THEN CONCAT('[', JSON_QUOTE(${text}), ']') ELSE CONCAT('[', ${json}, ']') END`;
    return { table: tableOf(array), member };
  },
};

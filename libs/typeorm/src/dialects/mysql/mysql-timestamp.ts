import type { SortKey } from '../dialect.js';

/** Longer than any change of the clocks. */
const NEAR_SECONDS = 3 * 3600;

/**
 * A `TIMESTAMP` sorts as an instant but compares as the session's wall time, in which an hour can come twice. So the
 * comparison is made in Unix time, beside a wall-time bound for the index. That bound is the instant itself, unless the
 * clocks change near it.
 */
export function timestampKey(sql: string, write: SortKey['write']): SortKey {
  const compare: SortKey['compare'] = (operator, text, bind) => {
    const seconds = write(text, bind);
    const wall = (shift: string): string => `FROM_UNIXTIME(${seconds} ${shift})`;
    const span = `TIMESTAMPDIFF(SECOND, ${wall(`- ${NEAR_SECONDS}`)}, ${wall(`+ ${NEAR_SECONDS}`)})`;
    const slack = `IF(${span} = ${2 * NEAR_SECONDS}, 0, ${2 * NEAR_SECONDS})`;
    const bound = (sign: string, fallback: string): string =>
      `COALESCE(${wall(`${sign} ${slack}`)}, CAST('${fallback}' AS DATETIME))`;
    const conditions = [`UNIX_TIMESTAMP(${sql}) ${operator} ${seconds}`];
    // No bound lies below the zero date, which older schemas hold.
    const hasFloor = Number(text) > 2 * NEAR_SECONDS;
    if (!operator.startsWith('<') && hasFloor) conditions.push(`${sql} >= ${bound('-', '1000-01-01')}`);
    if (!operator.startsWith('>')) conditions.push(`${sql} <= ${bound('+', '9999-01-01')}`);
    return `(${conditions.join(' AND ')})`;
  };
  const exact = `CAST(UNIX_TIMESTAMP(${sql}) AS CHAR)`;
  return { sql, exact, read: String, write, compare, alwaysOrdered: true };
}

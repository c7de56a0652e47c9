const TOKENS = /'[^']*'|[()]|\b(?:AND|OR)\b/gi;

/** The parts of a condition that each of its rows meets: those joined by `AND` alone, at any depth. */
export function conjuncts(condition: string): string[] {
  const sql = condition.trim();
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of sql.matchAll(TOKENS)) {
    if (token === '(') depth++;
    else if (token === ')') depth--;
    else if (depth === 0 && token.toUpperCase() === 'OR') return [];
    else if (depth === 0 && token.toUpperCase() === 'AND') {
      parts.push(sql.slice(start, index));
      start = index + token.length;
    }
  }
  if (parts.length > 0) return [...parts, sql.slice(start)].flatMap(conjuncts);
  return sql.startsWith('(') && sql.endsWith(')') ? conjuncts(sql.slice(1, -1)) : [sql];
}

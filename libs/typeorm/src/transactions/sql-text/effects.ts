import { namesIn, type Syntax } from './sql-code.js';
import type { Effect } from './statement-kinds.js';

export type RunSql = (sql: string, parameters?: unknown[]) => Promise<unknown>;

/** What a database knows about the names in a query. */
export interface Catalog {
  readonly syntax: Syntax;
  /** The most that functions of these names may do, and the SQL that they, or views of the other names, would run. */
  lookUp(run: RunSql, calls: string[], names: string[]): Promise<{ effect: Effect; bodies: string[] }>;
}

export function strongest(...effects: Effect[]): Effect {
  return effects.includes('write') ? 'write' : effects.includes('lock') ? 'lock' : 'read';
}

/** What some statements have done. The database is asked about their queries only when the answer matters. */
export class Effects {
  /** What their text shows. */
  known: Effect = 'read';
  readonly queries = new Set<string>();

  add(effect: Effect, query?: string): void {
    this.known = strongest(this.known, effect);
    if (this.known === 'write') this.queries.clear();
    else if (query !== undefined) this.queries.add(query);
  }
}

/** What the functions may have done that the queries call, by themselves or through views. */
export async function effectOfCalls(queries: string[], catalog: Catalog, run: RunSql): Promise<Effect> {
  const [seenCalls, seenNames] = [new Set<string>(), new Set<string>()];
  const isNewIn =
    (seen: Set<string>) =>
    (name: string): boolean =>
      !seen.has(name) && !!seen.add(name);
  let effect: Effect = 'read';
  for (let texts = queries; texts.length > 0 && effect !== 'write';) {
    const words = texts.map((sql) => namesIn(sql, catalog.syntax));
    const calls = words.flatMap((each) => each.calls).filter(isNewIn(seenCalls));
    const names = words.flatMap((each) => each.names).filter(isNewIn(seenNames));
    const found = await catalog.lookUp(run, calls, names);
    [effect, texts] = [strongest(effect, found.effect), found.bodies];
  }
  return effect;
}

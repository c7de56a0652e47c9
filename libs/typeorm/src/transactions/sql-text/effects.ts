import { namesIn, type Syntax } from './sql-code.js';
import type { Effect } from './statement-kinds.js';

export type RunSql = (sql: string, parameters?: unknown[]) => Promise<unknown>;

/** What a database knows about the names in a query. */
export interface Catalog {
  readonly syntax: Syntax;
  /** The most that functions of these names may do, and the SQL of the views that have one of the other names. */
  lookUp(run: RunSql, calls: string[], names: string[]): Promise<{ effect: Effect; views: string[] }>;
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
  const seen = new Set<string>();
  let effect: Effect = 'read';
  for (let texts = queries; texts.length > 0 && effect !== 'write';) {
    const words = texts.map((sql) => namesIn(sql, catalog.syntax));
    const calls = [...new Set(words.flatMap((each) => each.calls))];
    const names = words.flatMap((each) => each.names).filter((name) => !seen.has(name) && seen.add(name));
    const found = await catalog.lookUp(run, calls, names);
    [effect, texts] = [strongest(effect, found.effect), found.views];
  }
  return effect;
}

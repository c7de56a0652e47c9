import type { Row } from '../../dialects/dialect.js';
import type { Builder } from '../internals/builder-internals.js';
import { refusal } from '../source/open-source.js';
import type { Term } from './terms.js';

/** Of two rows with one key, an entity would be shown twice, or one lost where a page ends between them. */
export function checkDistinct(builder: Builder, terms: readonly Term[], rows: readonly Row[]): void {
  const key = terms.filter((term) => term.identifies);
  const only = key.length === 1 ? key[0]?.alias : undefined;
  const keys = rows.map((row) => (only ? row[only] : JSON.stringify(key.map(({ alias }) => row[alias]))));
  if (new Set(keys).size === rows.length) return;
  throw refusal(
    builder,
    `two rows have the same key (${key.map(({ field }) => field.name).join(', ')}).`,
    'Name a key that is unique, and see that each to-one join matches at most one row.',
  );
}

import { INVISIBLE_MARKS, SPACES } from '#listing';
import { COMBINING_MARKS, type Spellings } from './spellings.js';

const escape = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

function anySpelling(spellings: Spellings): string {
  if (spellings[0] === ' ') return `[${SPACES}][${SPACES}${INVISIBLE_MARKS}]*`;
  const skipped = `[${INVISIBLE_MARKS}]*`;
  return (spellings.length === 1 ? escape(spellings[0]) : `(?:${spellings.map(escape).join('|')})`) + skipped;
}

/**
 * Finds the characters in any spelling, in PostgreSQL, ICU and PCRE alike. No letter is syntax, so SQL can turn it to
 * lower case by the same rule as the column.
 */
export function searchRegexp(characters: readonly Spellings[]): string {
  return `${characters.map(anySpelling).join('')}(?:[^${COMBINING_MARKS}${INVISIBLE_MARKS}]|$)`;
}

import type { PatternPart } from '#listing';

export const isAscii = (text: string): boolean => !/[\u0080-\uffff]/.test(text);

/** A pattern for `LIKE … ESCAPE '!'`. A backslash would mean different things under different settings. */
export function likePattern(pattern: readonly PatternPart[]): string {
  return pattern
    .map((part) => (part === 'any' ? '%' : part === 'one' ? '_' : part.text.replace(/[%_!]/g, '!$&')))
    .join('');
}

/** Lower case, letter by letter: no letter becomes two, and none depends on its neighbours. */
export function foldCase(text: string): string {
  return Array.from(text, (letter) => [...letter.toLowerCase()][0]).join('');
}

/** The letters that `foldCase` makes the same as this one. */
export function caseVariants(letter: string): string[] {
  const lower = foldCase(letter);
  const others = { i: 'İ', k: '\u212a', å: '\u212b', ω: '\u2126', ß: 'ẞ', θ: 'ϴ' }[lower] ?? lower;
  return [...new Set([lower, letter, lower.toUpperCase(), others])].filter(
    (each) => foldCase(each) === lower,
  );
}

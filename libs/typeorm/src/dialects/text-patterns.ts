import type { PatternPart } from '#listing';

export const isAscii = (text: string): boolean => !/[\u0080-\uffff]/.test(text);

/** A pattern for `LIKE … ESCAPE '!'`. A backslash would mean different things under different settings. */
export function likePattern(pattern: readonly PatternPart[]): string {
  return pattern
    .map((part) => (part === 'any' ? '%' : part === 'one' ? '_' : part.text.replace(/[%_!]/g, '!$&')))
    .join('');
}

/** Lower case, letter by letter: no letter becomes two, and the Greek sigma has one form. */
function foldLetter(letter: string): string {
  const [lower = letter] = letter.toLowerCase();
  return lower === 'ς' ? 'σ' : lower;
}

/** Letters that fold to the key, and are not its upper case. */
const OTHER_FORMS: Readonly<Record<string, string>> = {
  i: 'İ',
  k: '\u212a',
  å: '\u212b',
  ω: '\u2126',
  ß: 'ẞ',
  θ: 'ϴ',
  σ: 'ς',
};

/** The letters that differ from this one only in case, and itself. */
export function caseVariants(letter: string): string[] {
  const lower = foldLetter(letter);
  return [...new Set([lower, letter, lower.toUpperCase(), OTHER_FORMS[lower] ?? lower])].filter(
    (each) => [...each].length === 1 && foldLetter(each) === lower,
  );
}

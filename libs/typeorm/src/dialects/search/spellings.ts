import { INVISIBLE_MARKS, LOOKALIKES, SPACES, type PatternPart } from '#listing';

/** The ways in which a row may hold one character of a search term. The first is the usual one. */
export type Spellings = readonly [usual: string, ...others: string[]];

/** Accents, kana's voicing marks and Hangul's last consonants: each makes another letter of the one before it. */
export const COMBINING_MARKS = '\u0300-\u034e\u3099\u309a\u11a8-\u11c2';

const INVISIBLE = new RegExp(`[${INVISIBLE_MARKS}]`, 'g');
const CHARACTER = new RegExp(String.raw`[${SPACES}]+|[^][\p{Mn}\p{Mc}]*`, 'gu');
const MAX_OUTLINE_LETTERS = 12;

let replacedByNfc: Map<string, string[]> | undefined;

/** Characters that are in neither normal form, such as Greek letters with oxia, by their NFC. */
function findReplacedByNfc(): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (let code = 0x370; code < 0xfb50; code = code === 0x2adc ? 0xf900 : code + 1) {
    const character = String.fromCharCode(code);
    const usual = character.normalize('NFC');
    if (usual !== character) found.set(usual, [...(found.get(usual) ?? []), character]);
  }
  return found;
}

/** A letter in NFC, in NFD, and with only one of its marks composed, as Vietnamese keyboards write it. */
export function unicodeForms(letter: string): Spellings {
  if (letter < '\x80' && letter.length === 1) return [letter];
  const [usual, decomposed] = [letter.normalize('NFC'), letter.normalize('NFD')];
  const [base = '', ...marks] = decomposed;
  const partial = marks.flatMap((mark, at) => {
    const composed = (base + mark).normalize('NFC');
    return composed.length === 1 ? [composed + marks.toSpliced(at, 1).join('')] : [];
  });
  const others = new Set([
    decomposed,
    ...partial,
    ...((replacedByNfc ??= findReplacedByNfc()).get(usual) ?? []),
  ]);
  return [usual, ...[...others].filter((form) => form !== usual && form.normalize('NFC') === usual)];
}

/** Each character of the term. A run of spaces is one character. */
export function spellingsOf(term: string): Spellings[] {
  const characters = term.replace(INVISIBLE, '').normalize('NFC').match(CHARACTER) ?? [];
  return characters.map((character) => {
    const group = /^[\s\x85]+$/.test(character)
      ? SPACES
      : LOOKALIKES.find((each) => each.includes(character));
    return group ? [group.charAt(0), ...group.slice(1)] : unicodeForms(character);
  });
}

/** A pattern that every match has, and that is cheap to try first: the letters with one spelling, in their order. */
export function outlineOf(characters: readonly Spellings[]): PatternPart[] {
  const letters = characters.filter((spellings) => spellings.length === 1).slice(0, MAX_OUTLINE_LETTERS);
  return ['any', ...letters.flatMap(([text]): PatternPart[] => [{ text }, 'any'])];
}

import { INVISIBLE_MARKS } from '#listing';
import type { Bind } from '../dialect.js';
import { caseVariants } from '../text-patterns.js';
import { unicodeForms, type Spellings } from './spellings.js';

type Replacement = readonly [from: string, to: string];

const WITHOUT_INVISIBLE = Array.from(INVISIBLE_MARKS.matchAll(/(.)(?:-(.))?/gs)).flatMap(
  ([, first = '', last = first]) =>
    Array.from({ length: last.charCodeAt(0) - first.charCodeAt(0) + 1 }, (_, at): Replacement => [
      String.fromCharCode(first.charCodeAt(0) + at),
      '',
    ]),
);

/** Shortens a run of any length, by way of two code points that are not characters. */
const WITH_SINGLE_SPACES: readonly Replacement[] = [
  [' ', '\ufdd0\ufdd1'],
  ['\ufdd1\ufdd0', ''],
  ['\ufdd0\ufdd1', ' '],
];

function replacementsFor(characters: readonly Spellings[]): Replacement[] {
  const replacements = new Map<string, string>();
  for (const [usual, ...others] of characters) {
    if (others.length === 0) continue;
    const [base = '', ...marks] = usual.normalize('NFD');
    const inEachCase = caseVariants(base).flatMap((variant) => unicodeForms(variant + marks.join('')));
    for (const other of [...others, ...inEachCase]) if (other !== usual) replacements.set(other, usual);
  }
  const longestFirst = [...replacements].sort(([one], [other]) => other.length - one.length);
  const hasSpace = characters.some(([usual]) => usual === ' ');
  return [...WITHOUT_INVISIBLE, ...longestFirst, ...(hasSpace ? WITH_SINGLE_SPACES : [])];
}

/**
 * SQLite has no regular expressions, so this gives the text with each of the characters in its usual spelling. It loops
 * over the replacements, since nested calls would overflow the parser's stack before SQLite 3.46.
 */
export function respelled(sql: string, characters: readonly Spellings[], bind: Bind): string {
  const replacements = replacementsFor(characters);
  const signs = new Set(replacements.map(([from]) => [...from].at(-1)));
  const side = (index: 0 | 1): string =>
    `json_extract(${bind(JSON.stringify(replacements.map((each) => each[index])))}, '$[' || done || ']')`;
  const hasAny = `${sql} GLOB ${bind(`*[${[...signs].join('')}]*`)}`;
  const steps =
    `SELECT 0, ${sql} UNION ALL SELECT done + 1, replace(spelt, ${side(0)}, ${side(1)}) ` +
    `FROM guardia_steps WHERE done < ${replacements.length}`;
  const result = `SELECT spelt FROM guardia_steps WHERE done = ${replacements.length}`;
  return `CASE WHEN ${hasAny} THEN (WITH RECURSIVE guardia_steps(done, spelt) AS (${steps}) ${result}) ELSE ${sql} END`;
}

export type Syntax = 'postgres' | 'mysql' | 'sqlite';

// Each matches a comment as group 1, a quoted name as group 2, or a quoted text. MySQL runs what is inside /*! */.
const NOT_CODE: Readonly<Record<Syntax, RegExp>> = {
  postgres:
    /(--[^\n\r]*|\/\*)|("[^"]*(?:""[^"]*)*")|(?<![\w$\x80-\uffff])(?:E'[^'\\]*(?:(?:\\[^]|'')[^'\\]*)*'|\$([A-Z_\x80-\uffff][\w\x80-\uffff]*|)\$[^]*?\$\3\$)|'[^']*'/gi,
  mysql:
    /(--(?=\s|$)[^\n]*|#[^\n]*|\/\*M?!\d*|\/\*[^]*?\*\/|\*\/(?!\*))|(`[^`]*(?:``[^`]*)*`|"[^"\\]*(?:\\[^][^"\\]*)*")|'[^'\\]*(?:\\[^][^'\\]*)*'/g,
  sqlite: /(--[^\n]*|\/\*[^]*?\*\/)|("[^"]*(?:""[^"]*)*"|`[^`]*`|\[[^\]]*\])|'[^']*'/g,
};

const QUOTED = '$_';
const NAME = /([\w$\x80-\uffff]+)(\s*\()?/g;
const TABLE =
  /\b(FROM|JOIN|USING|INTO|(?<!(?:FOR|KEY|DO)\s+)UPDATE)\s+(?:(?:ONLY|IGNORE|LOW_PRIORITY)\s+)*(?:[\w$\x80-\uffff]+\s*\.\s*)*([\w$\x80-\uffff]+)/gi;
const TABLE_LIST =
  /\b(?:FROM|UPDATE|USING)\s+(?:(?!\b(?:WHERE|SET|BY|RETURNING|LIMIT|FOR|OF|ON)\b)[^,()=])*,/i;
const UPSERT = /\b(?:DO|KEY)\s+UPDATE\b|\b(?:MERGE|REPLACE)\s+INTO\b/i;

/** PostgreSQL's comments nest. */
function endOfComment(sql: string, start: number): number {
  const brackets = /\/\*|\*\//g;
  brackets.lastIndex = start;
  for (let depth = 1; depth > 0;) {
    const bracket = brackets.exec(sql);
    if (!bracket) return sql.length;
    depth += bracket[0] === '/*' ? 1 : -1;
  }
  return brackets.lastIndex;
}

/** A quoted name becomes one word that can be taken for no keyword. */
function wordOf(quoted: string): string {
  const quote = quoted.at(-1)!;
  const name = quoted.slice(1, -1).replaceAll(quote + quote, quote);
  return QUOTED + name.replace(/[^\w\x80-\uffff]/g, (character) => `$${character.charCodeAt(0)}$`);
}

/** The name that a word of `codeOf` stands for, in lower case. */
export function nameOf(word: string): string {
  if (!word.startsWith(QUOTED)) return word.toLowerCase();
  const unescape = (_: string, code: string): string => String.fromCharCode(Number(code));
  return word
    .slice(QUOTED.length)
    .replace(/\$(\d+)\$/g, unescape)
    .toLowerCase();
}

/** The SQL without its comments. `maskText` gives what stands in the place of a quoted text. */
export function codeOf(sql: string, syntax: Syntax, maskText = (_text: string): string => '_'): string {
  const pattern = NOT_CODE[syntax];
  let [code, position] = ['', (pattern.lastIndex = 0)];
  for (let match = pattern.exec(sql); match; match = pattern.exec(sql)) {
    const [text, comment, name] = match;
    code += `${sql.slice(position, match.index)} ${comment ? '' : name ? wordOf(name) : maskText(text)} `;
    if (comment === '/*') pattern.lastIndex = endOfComment(sql, pattern.lastIndex);
    position = pattern.lastIndex;
  }
  return code + sql.slice(position);
}

/** All the words of a statement, and those of them that may call a function. */
export function namesIn(sql: string, syntax: Syntax): { names: string[]; calls: string[] } {
  const words = [...codeOf(sql, syntax).matchAll(NAME)];
  return {
    names: words.map(([, word]) => nameOf(word!)),
    calls: words.flatMap(([, word, bracket]) => (bracket ? [nameOf(word!)] : [])),
  };
}

/** The tables whose present rows a statement reads or changes, as far as its text shows. Absent for a list with commas. */
export function tablesIn(sql: string, syntax: Syntax): string[] | undefined {
  const code = codeOf(sql, syntax);
  if (TABLE_LIST.test(code)) return undefined;
  const isUpsert = UPSERT.test(code);
  return [...code.matchAll(TABLE)]
    .filter(([, keyword]) => isUpsert || keyword!.toUpperCase() !== 'INTO')
    .map(([, , word]) => nameOf(word!));
}

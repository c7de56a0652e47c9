import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import { StartError } from './start.error.js';

// PowerShell's `>` and Notepad's "Unicode" write UTF-16. TextDecoder drops the byte-order mark.
function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return 'utf-16le';
  if (bytes[0] === 0xfe || bytes[0] === 0) return 'utf-16be';
  return 'utf-8';
}

/** One line, or several if a value in quotes goes on. */
const ENTRY = /^[^\n=#]*=[^\S\n]*(["'`])(?:\\\1|(?!\1)[^])*\1[^\S\n]*(?:#.*)?$|^.+$/gm;
const COMMENT = /^\s*(?:#|$)/;
/** dotenv would keep a quote that is not closed, and would read `NAME=#abc` as empty. */
const MISREAD = /^[^=]*=(?:#|\s*["'`])/;

/** dotenv skips what it cannot read, and a skipped `JWT_SECRET` turns authentication off. So it gets each entry alone. */
function readEntries(text: string, path: string): Record<string, string> {
  const settings: Record<string, string> = {};
  const problems: string[] = [];
  for (const { 0: entry, 1: quote, index } of text.matchAll(ENTRY)) {
    if (COMMENT.test(entry)) continue;
    const parsed = quote || !MISREAD.test(entry) ? parse(entry) : {};
    Object.assign(settings, parsed);
    if (Object.keys(parsed).length === 1) continue;
    // The rest of the line may be a secret.
    const name = /^\s*(?:\w+ )?([A-Z_]+)[\s=:]/.exec(entry)?.[1];
    const line = `line ${text.slice(0, index).split('\n').length}${name ? ` (${name})` : ''}`;
    problems.push(
      `${path}, ${line} cannot be read. Write NAME=value or NAME="value", or start a comment with #.`,
    );
  }
  if (problems.length > 0) throw new StartError(problems.join('\n'));
  return settings;
}

/** Adds the settings of a `.env` file, if there is one. A variable that is already set wins. */
export function loadEnvFile(path = '.env', env: NodeJS.ProcessEnv = process.env): void {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return;
  const bytes = readFileSync(path);
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
  for (const [name, value] of Object.entries(readEntries(text, path))) env[name] ??= value;
}

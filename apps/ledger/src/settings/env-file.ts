import { readFileSync, statSync } from 'node:fs';
import { parseEnv } from 'node:util';

// PowerShell's `>` and Notepad's "Unicode" write UTF-16. TextDecoder drops the byte-order mark.
function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return 'utf-16le';
  if (bytes[0] === 0xfe || bytes[0] === 0) return 'utf-16be';
  return 'utf-8';
}

/** Adds the settings of a `.env` file, if there is one. A variable that is already set wins. */
export function loadEnvFile(path = '.env', env: NodeJS.ProcessEnv = process.env): void {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return;
  const bytes = readFileSync(path);
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
  for (const [name, value] of Object.entries(parseEnv(text))) env[name] ??= value;
}

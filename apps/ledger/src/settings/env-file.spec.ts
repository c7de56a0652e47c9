import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadEnvFile } from './env-file.js';

const TEXT = 'PORT=4000\r\n# a comment\r\n\r\nJWT_SECRET="señor # secret"\r\nHOST=0.0.0.0\r\n';
const BOM = '\ufeff';

describe('loadEnvFile', () => {
  const folder = mkdtempSync(join(tmpdir(), 'guardia-env-'));
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-8 with a byte-order mark', Buffer.from(BOM + TEXT)],
    ['UTF-16 LE', Buffer.from(BOM + TEXT, 'utf16le')],
    ['UTF-16 LE with no mark', Buffer.from(TEXT, 'utf16le')],
    ['UTF-16 BE', Buffer.from(BOM + TEXT, 'utf16le').swap16()],
  ])('reads %s with CRLF, and leaves a variable that is set', (_title, bytes) => {
    const env = { HOST: '::1' };
    writeFileSync(join(folder, '.env'), bytes);
    loadEnvFile(join(folder, '.env'), env);
    expect(env).toEqual({ PORT: '4000', JWT_SECRET: 'señor # secret', HOST: '::1' });
  });

  it('needs no file', () => {
    const env = {};
    loadEnvFile(join(folder, 'absent'), env);
    expect(env).toEqual({});
  });
});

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

  function load(text: string) {
    const env = {};
    writeFileSync(join(folder, '.env'), text);
    loadEnvFile(join(folder, '.env'), env);
    return env;
  }

  it.each([
    'PORT=1\n\tJWT_SECRET=abc',
    'PORT=1\n  # indented\nJWT_SECRET=abc',
    'PORT=1\n \nJWT_SECRET=abc',
    'PORT=1\n\u00a0JWT_SECRET = abc  # a comment\n',
    '# say="hello\nPORT=1\nexport JWT_SECRET="abc" # it\'s "quoted"',
    "PORT='1'\nJWT_SECRET=old\nJWT_SECRET=`abc`",
  ])('reads %j', (text) => {
    expect(load(text)).toEqual({ PORT: '1', JWT_SECRET: 'abc' });
  });

  it('reads an empty value, and one of several lines', () => {
    expect(load('HOST=\nKEY="a\n# b\nc=d"\nPORT=1')).toEqual({ HOST: '', KEY: 'a\n# b\nc=d', PORT: '1' });
  });

  it.each([
    'JWT_SECRET hunter2',
    'set JWT_SECRET=hunter2',
    'JWT_SECRET:hunter2',
    'JWT_SECRET=#hunter2',
    'JWT_SECRET="hunter2',
    'JWT_SECRET="hunter2"x',
  ])('names the line %j, and does not show its value', (line) => {
    const read = () => load(`PORT=1\n\n${line}\nHOST="::1"\n`);
    expect(read).toThrow('.env, line 3 (JWT_SECRET) cannot be read.');
    expect(read).not.toThrow('hunter2');
  });

  it('needs no file', () => {
    const env = {};
    loadEnvFile(join(folder, 'absent'), env);
    expect(env).toEqual({});
  });
});

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../packaging/project.js';
import { readPage } from './pages.js';

/** `code reason name` for each error in a catalogue of the library. */
async function declaredErrors(): Promise<string[]> {
  const files = readdirSync(join(ROOT, 'libs'), { recursive: true, encoding: 'utf8' });
  const modules = await Promise.all(
    files.filter((file) => file.endsWith('.errors.ts')).map((file) => import(join(ROOT, 'libs', file))),
  );
  return modules
    .flatMap((exported) => Object.values<any>(exported))
    .flatMap((catalogue) => Object.values<any>(catalogue))
    .flatMap((error) => error?.definition ?? [])
    .map(({ code, reason, key }) => `${code} ${reason} ${key}`);
}

function listedErrors(): string[] {
  const { prose } = readPage('docs/errors.md');
  const rows = prose
    .slice(prose.indexOf("## The library's errors"))
    .filter((line) => /^\|.*`[A-Z]/.test(line));
  let code = '';
  return rows.flatMap((row) => {
    const [, own, reason, , names] = row.replaceAll('`', '').split(/ *\| */);
    code = own || code;
    return (names || reason!).split(', ').map((name) => `${code} ${reason} ${name}`);
  });
}

it('the manual lists each error of the library, with its code, reason and name', async () => {
  const declared = await declaredErrors();
  expect(declared).toContain('ERR404_NOT_FOUND ROUTE_NOT_FOUND ROUTE_NOT_FOUND');
  expect(listedErrors().sort()).toEqual(declared.sort());
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { parsePage } from '../docs/pages.js';
import { run, SLOW_MS, useScratchFolder } from './project.js';

const CHECKED_IN = join(__dirname, 'api');

const read = (folder: string, name: string) =>
  readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n');

function linesWithAny(code: string): string[] {
  const source = ts.createSourceFile('report.d.ts', code, ts.ScriptTarget.Latest);
  const found: string[] = [];
  const visit = (node: ts.Node) => {
    if (node.kind === ts.SyntaxKind.AnyKeyword) {
      found.push(code.split('\n')[source.getLineAndCharacterOfPosition(node.end).line] as string);
    }
    node.forEachChild(visit);
  };
  visit(source);
  return found;
}

describe('the public API', () => {
  const built = useScratchFolder();
  beforeAll(() => run('node', ['scripts/api-report.js', built()]), SLOW_MS);

  it('has a checked-in report for each entry point', () => {
    expect(readdirSync(built())).toEqual(readdirSync(CHECKED_IN));
  });

  describe.each(readdirSync(CHECKED_IN))('in %s', (name) => {
    it('is unchanged (if the change is meant, run `npm run api-report` and commit the result)', () => {
      expect(read(built(), name)).toBe(read(CHECKED_IN, name));
    });

    it('holds no `any`', () => {
      const [report] = parsePage(name, read(built(), name)).blocks;
      const planted = 'export function planted(values: Promise<any>): void;';
      expect(report?.code).toContain('export ');
      expect(linesWithAny(`${report?.code}\n${planted}`)).toEqual([planted]);
    });
  });
});

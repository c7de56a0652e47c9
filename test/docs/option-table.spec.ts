import { join } from 'node:path';
import ts from 'typescript';
import { listLimits } from '../../libs/listing/src/list-limits.js';
import { httpSettings } from '../../libs/http/src/options/settings.js';
import { ensureBuilt, ROOT, SLOW_MS } from '../packaging/project.js';
import { readPage } from './pages.js';

/** The options that hold further options. */
const GROUPS = ['debug', 'idempotency', 'limits', 'lists', 'locks'];

/** As users see them, in the built declarations. */
function declaredOptions(): string[] {
  const file = join(ROOT, 'dist/libs/guardia/src/guardia-options.d.ts');
  const program = ts.createProgram([file], { module: ts.ModuleKind.NodeNext, strict: true, types: [] });
  const checker = program.getTypeChecker();
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
  const options = checker.getDeclaredTypeOfSymbol(exported.find(({ name }) => name === 'GuardiaOptions')!);
  return options.getProperties().flatMap((option) => {
    if (!GROUPS.includes(option.name)) return option.name;
    const members = checker.getTypeOfSymbol(option).getNonNullableType().getProperties();
    return members.map(({ name }) => `${option.name}.${name}`);
  });
}

describe('the page of options', () => {
  const rows = readPage('docs/options.md').prose.map((line) => /^\| `([a-z][\w.]*)` \| (.*?) \|/.exec(line));
  const defaults = Object.fromEntries(rows.flatMap((row) => (row ? [[row[1], row[2]]] : [])));
  beforeAll(ensureBuilt, SLOW_MS);

  it('lists each option of GuardiaModule, and no other', () => {
    expect(Object.keys(defaults).sort()).toEqual(
      [...declaredOptions(), 'validation.unknownProperties'].sort(),
    );
  });

  it.each(Object.entries({ ...httpSettings({}).limits, ...listLimits() }))(
    'has the default of %s',
    (name, value) => {
      expect(defaults[`limits.${name}`]).toBe(value.toLocaleString('en-US'));
    },
  );
});

import { join } from 'node:path';
import ts from 'typescript';
import { usePackedPackage, WITH_TYPEORM, WITHOUT_TYPEORM } from './packed-package.js';
import { attempt, SLOW_MS, writeFiles } from './project.js';

describe('the packed package', () => {
  const { scratch, tarball } = usePackedPackage();

  it.each([
    ['publint', ['--strict', '--level', 'warning']],
    ['attw', ['--no-definitely-typed', '--format', 'ascii']],
  ])(
    'passes %s',
    async (tool, flags) => {
      const { failed, output } = await attempt('npx', ['--no', '--', tool, tarball(), ...flags]);
      expect(failed && output).toBe(false);
    },
    SLOW_MS,
  );

  it.each([
    ['bare', 'mts', { module: 'node16' }],
    ['bare', 'cts', { module: 'nodenext' }],
    ['full', 'ts', { module: 'esnext', moduleResolution: 'bundler' }],
    ['full', 'ts', { module: 'commonjs', moduleResolution: 'node10' }],
  ])('has declarations that compile in the %s app, from a .%s file with %j', (app, extension, resolution) => {
    const folder = join(scratch(), app);
    const entries = app === 'bare' ? WITHOUT_TYPEORM : [...WITHOUT_TYPEORM, ...WITH_TYPEORM];
    const code = entries.map((entry, index) => `export * as entry${index} from '${entry}';`);
    writeFiles(folder, { [`main.${extension}`]: code.join('\n') });
    const settings = { ...resolution, target: 'es2021', strict: true, skipLibCheck: false, types: ['node'] };
    const { options } = ts.convertCompilerOptionsFromJson(settings, folder);
    const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => folder };
    const program = ts.createProgram([join(folder, `main.${extension}`)], options, host);

    // The peers are links into the checkout, so these are the package's own files.
    const ours = program.getSourceFiles().filter(({ fileName }) => join(fileName).startsWith(folder));
    expect(ours.length).toBeGreaterThan(entries.length);
    expect(
      ts.formatDiagnostics(
        ours.flatMap((file) => program.getSemanticDiagnostics(file)),
        host,
      ),
    ).toBe('');
  });
});

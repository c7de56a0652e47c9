import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import ts from 'typescript';
import { ensureBuilt, ROOT, run, SLOW_MS, useScratchFolder } from './project.js';

/** Nest loads these only when an app uses them. */
const UNUSED = ['@nestjs/microservices', '@nestjs/websockets', '@fastify/*'];
const REQUIRE =
  "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);";

/** esbuild records no parameter types, so apps compile first and bundle the result. */
function compiledApp(): string {
  const source = readFileSync(join(__dirname, 'fixtures/bundled-app.ts'), 'utf8');
  const settings = {
    target: 'es2022',
    module: 'esnext',
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  const { options } = ts.convertCompilerOptionsFromJson(settings, ROOT);
  return ts.transpileModule(source, { compilerOptions: options }).outputText;
}

describe('an app that is bundled with esbuild', () => {
  const scratch = useScratchFolder();
  beforeAll(ensureBuilt, SLOW_MS);

  it.each([
    ['main', 'module', 'cjs'],
    ['module', 'main', 'esm5'],
  ])(
    'hides an @Exclude() field and reads a DTO, with %s before %s',
    async (first, second, transformerBuild) => {
      const outfile = join(scratch(), `${first}.mjs`);
      const { metafile } = await build({
        stdin: { contents: compiledApp(), resolveDir: ROOT },
        bundle: true,
        platform: 'node',
        format: 'esm',
        mainFields: [first, second],
        external: UNUSED,
        banner: { js: REQUIRE },
        // Without the checkout's `paths`, the import finds the built package.
        tsconfigRaw: {},
        metafile: true,
        logLevel: 'silent',
        outfile,
      });
      const inputs = Object.keys(metafile.inputs);
      expect(inputs).toContain('dist/libs/guardia/src/index.js');
      expect(inputs.filter((path) => /class-transformer\/\w+\/storage\.js$/.test(path))).toEqual([
        `node_modules/class-transformer/${transformerBuild}/storage.js`,
      ]);

      const { exported, order } = JSON.parse(await run('node', [outfile], scratch()));
      expect(exported).toEqual({ name: 'Ana' });
      expect(order).toEqual({ data: { line: { unitPrice: 5 } } });
    },
    SLOW_MS,
  );
});

// Writes the public API of each entry point to test/packaging/api, or to the folder given.
import { mkdirSync, readFileSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { ensureBuilt } from './support/fresh-build.js';
import { inProject, main } from './support/project.js';

const manifest = JSON.parse(readFileSync(inProject('package.json'), 'utf8'));
const folder = resolve(process.argv[2] ?? inProject('test/packaging/api'));

const entries = Object.entries(manifest.exports)
  .filter(([, target]) => target.import)
  .map(([path, target]) => ({
    name: posix.join(manifest.name, path).replace('/', '-'),
    declarations: inProject(target.import.replace(/\.js$/, '.d.ts')),
  }));

const configOf = ({ name, declarations }) => ({
  projectFolder: inProject(),
  mainEntryPointFilePath: declarations,
  newlineKind: 'lf',
  compiler: {
    overrideTsconfig: {
      compilerOptions: {
        target: 'es2023',
        module: 'nodenext',
        strict: true,
        skipLibCheck: true,
        types: ['node'],
      },
      files: entries.map((entry) => entry.declarations),
    },
  },
  apiReport: {
    enabled: true,
    reportFileName: name,
    reportFolder: folder,
    reportTempFolder: inProject('dist/api'),
    // A type that an export refers to is public too, whether or not it can be imported.
    includeForgottenExports: true,
  },
  messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
});

await main(async () => {
  await ensureBuilt();
  const { CompilerState, Extractor, ExtractorConfig } = await import('@microsoft/api-extractor');
  const configs = entries.map((entry) =>
    ExtractorConfig.prepare({
      configObject: configOf(entry),
      packageJsonFullPath: inProject('package.json'),
    }),
  );
  const compilerState = CompilerState.create(configs[0]);
  const messageCallback = (message) => (message.handled = message.logLevel !== 'error');
  mkdirSync(folder, { recursive: true });
  const results = configs.map((config) =>
    Extractor.invoke(config, { compilerState, messageCallback, localBuild: true }),
  );
  return results.every((result) => result.succeeded) ? 0 : 1;
});

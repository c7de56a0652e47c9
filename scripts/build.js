// Builds the libraries as ESM (dist/libs) and CommonJS (dist/cjs/libs), and the sample (dist/apps).
import { copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { linkLibraries } from './build/link-libraries.js';
import { filesUnder, inProject, main, run } from './support/project.js';

const compile = (config) =>
  run(process.execPath, [inProject('node_modules/typescript/bin/tsc'), '-p', config]);

await main(async () => {
  for (const folder of ['libs', 'apps', 'cjs']) {
    rmSync(inProject('dist', folder), { recursive: true, force: true });
  }
  const codes = await Promise.all(['tsconfig.build.json', 'tsconfig.cjs.json'].map(compile));
  if (codes.some(Boolean)) return 1;

  for (const path of filesUnder('dist/libs').filter((each) => each.endsWith('.d.ts'))) {
    copyFileSync(inProject(path), inProject(path.replace('dist/', 'dist/cjs/')));
  }
  writeFileSync(inProject('dist/cjs/package.json'), '{ "type": "commonjs" }\n');
  linkLibraries('dist');
  linkLibraries('dist/cjs');
});

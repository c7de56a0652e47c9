// npm runs this after `npm install` in a checkout, and before it packs one or installs one from git.
import { existsSync } from 'node:fs';
import { buildIfStale, ensureBuilt } from '../support/fresh-build.js';
import { inProject, main } from '../support/project.js';

await main(async () => {
  if (['pack', 'publish'].includes(process.env.npm_command)) return ensureBuilt();
  // `npm install --omit=dev` has no compiler, and keeps the build that it finds.
  if (existsSync(inProject('node_modules/typescript'))) await buildIfStale();
});

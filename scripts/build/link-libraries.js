import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { filesUnder, inProject } from '../support/project.js';

const { exports, imports } = JSON.parse(readFileSync(inProject('package.json'), 'utf8'));

/** A `#library` or a relative path, where tsc writes one. */
const SPECIFIER = /(?<=\b(?:from |import |import\(|require\()['"])(?:#[\w/]+|\.\.?\/[^'"]+\.js)(?=['"])/g;

const declarationsOf = (path) => path.replace(/\.js$/, '.d.ts');

/** Rewrites one file's `#library` imports, and gives the files that it imports. */
function link(path, inBuild) {
  const folder = posix.dirname(path);
  const imported = [];
  const text = readFileSync(inProject(path), 'utf8').replace(SPECIFIER, (specifier) => {
    const target = specifier.startsWith('#') ? inBuild(imports[specifier]) : posix.join(folder, specifier);
    imported.push(path.endsWith('.d.ts') ? declarationsOf(target) : target);
    return posix.relative(folder, target).replace(/^(?!\.\.\/)/, './');
  });
  writeFileSync(inProject(path), text);
  return imported;
}

/**
 * Makes one build's libraries import each other by relative path, since TypeScript's `node10` resolution does not
 * read `imports` and that field can name only one build. Removes what no entry point leads to.
 */
export function linkLibraries(build) {
  const inBuild = (target) => posix.join(build, posix.relative('dist', target));
  const entries = Object.values(exports).flatMap((entry) => (entry.import ? inBuild(entry.import) : []));
  const libraries = Object.values(imports).map(inBuild);
  const reached = new Set([...entries, ...entries.map(declarationsOf), ...libraries]);
  for (const path of reached) link(path, inBuild).forEach((each) => reached.add(each));
  for (const path of filesUnder(`${build}/libs`)) if (!reached.has(path)) rmSync(inProject(path));
}

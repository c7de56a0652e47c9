import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, ROOT, writeFiles } from '../packaging/project.js';
import { examplesOf, type CodeBlock, type Page } from './pages.js';

const compilerOptions = {
  target: 'es2023',
  lib: ['es2023'],
  module: 'nodenext',
  moduleDetection: 'force',
  strict: true,
  isolatedModules: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  skipLibCheck: true,
  noEmit: true,
  types: ['node', 'jest'],
};

/** Each example is a module. One that starts with `// src/name.ts` can be imported by the others of its page. */
function layOut(pages: Page[]) {
  const examples = new Map<string, CodeBlock & { page: string }>();
  for (const page of pages) {
    for (const block of examplesOf(page)) {
      const named = `${page.path}/${block.file ?? 'src/example.ts'}`;
      const file = examples.has(named) ? named.replace(/\.ts$/, `.${block.line}.ts`) : named;
      examples.set(file, { ...block, page: page.path });
    }
  }
  return examples;
}

/** Compiles all examples in one run, and gives each complaint as `page:line: message`. */
export async function compileExamples(pages: Page[]): Promise<string[]> {
  const examples = layOut(pages);
  // Inside the package, its own name leads to the built declarations.
  const folder = mkdtempSync(join(ROOT, 'dist/examples-'));
  try {
    writeFiles(folder, Object.fromEntries([...examples].map(([file, { code }]) => [file, code])));
    writeFiles(folder, { 'tsconfig.json': { compilerOptions, files: [...examples.keys()] } });
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    const { failed, output } = await attempt('node', [tsc, '--pretty', 'false'], folder);
    return (failed ? output.trim().split(/\n(?! )/) : []).map((complaint) =>
      complaint.replace(/^(.+?)\((\d+),\d+\)/, (place, file, line) => {
        const example = examples.get(file);
        return example ? `${example.page}:${example.line + Number(line) - 1}` : place;
      }),
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { ROOT } from '../packaging/project.js';

export interface CodeBlock {
  language: string;
  /** The page's line on which the code starts. */
  line: number;
  code: string;
  /** The path in a first line such as `// src/main.ts`. */
  file?: string;
}

export interface Page {
  path: string;
  blocks: CodeBlock[];
  /** The page's lines, with those of code blocks left empty. */
  prose: string[];
}

const FENCED =
  /^(?<indent>[ >]*)(?<fence>`{3,}|~{3,}) *(?<language>\w*).*\n(?<body>[^]*?)^[ >]*\k<fence> *$/gm;

export function parsePage(path: string, source: string): Page {
  const text = source.replaceAll('\r\n', '\n');
  const blocks = [...text.matchAll(FENCED)].map(({ index, groups }) => {
    const { indent, language, body } = groups as { indent: string; language: string; body: string };
    const code = body.replace(new RegExp(`^[ >]{0,${indent.length}}`, 'gm'), '');
    const file = /^\/\/ ((?:\w[\w.-]*\/)*\w[\w.-]*\.ts)\n/.exec(code)?.[1];
    return { language, line: text.slice(0, index).split('\n').length + 1, code, file };
  });
  return { path, blocks, prose: text.replace(FENCED, (block) => block.replace(/.+/g, '')).split('\n') };
}

export const readPage = (path: string) => parsePage(path, readFileSync(join(ROOT, path), 'utf8'));

/** The README and the manual. */
export function readPages(): Page[] {
  const manual = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.md'))
    .map((path) => `docs/${path.replaceAll(sep, '/')}`);
  return ['README.md', ...manual.sort()].filter((path) => existsSync(join(ROOT, path))).map(readPage);
}

export const examplesOf = (page: Page) =>
  page.blocks.filter(({ language }) => ['ts', 'typescript'].includes(language));

import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { ROOT } from '../packaging/project.js';
import { parsePage, readPage, readPages, type Page } from './pages.js';

const LINK = /\]\(<?([^)\s>]+)|^ *\[[^\]^]+\]: +(\S+)|\b(?:src|href)="([^"]+)"/g;

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page: Page): string[] {
  const slugs = page.prose
    .flatMap((line) => /^#+ +(.*)/.exec(line)?.[1] ?? [])
    .map((title) => title.trim().replace(/\]\([^)]*\)/g, ''))
    .map((title) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
    );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((each) => each === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}

function resolves(page: Page, link: string): boolean {
  const [file, anchor] = link.split('#').map(decodeURIComponent);
  if (!file) return !anchor || anchorsOf(page).includes(anchor);
  const path = posix.join(posix.dirname(page.path), file);
  if (path.startsWith('..') || !existsSync(join(ROOT, path))) return false;
  return !anchor || !path.endsWith('.md') || anchorsOf(readPage(path)).includes(anchor);
}

function brokenLinks(page: Page): string[] {
  return page.prose.flatMap((line, index) =>
    [...line.replace(/`[^`]*`/g, '').matchAll(LINK)]
      .map((match) => (match[1] ?? match[2] ?? match[3]) as string)
      .filter((link) => !/^\w+:/.test(link) && !resolves(page, link))
      .map((link) => `${page.path}:${index + 1}: ${link}`),
  );
}

describe('the relative links of the README and the manual', () => {
  it('lead to a file, and to a heading of it', () => {
    expect(readPages().flatMap(brokenLinks)).toEqual([]);
  });

  it('are reported by page and line when broken', () => {
    const text = '# `forRoot()` first\n[a](#forroot-first) [b](../LICENSE)\n[c](#second) ![d](none.png)';
    expect(brokenLinks(parsePage('docs/wrong.md', text))).toEqual([
      'docs/wrong.md:3: #second',
      'docs/wrong.md:3: none.png',
    ]);
  });
});

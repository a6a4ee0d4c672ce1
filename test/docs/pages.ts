import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const root = join(import.meta.dirname, '../..');

export interface Page {
  path: string;
  text: string;
}

/** The README and every page of the manual, in a checkout or a release. */
export function pagesIn(folder: string): Page[] {
  const docs = readdirSync(join(folder, 'docs')).filter((name) => name.endsWith('.md'));
  return ['README.md', ...docs.map((name) => `docs/${name}`)].map((path) => ({
    path,
    text: readFileSync(join(folder, path), 'utf8'),
  }));
}

/** Today's README and manual. */
export const pages = pagesIn(root);

/** A page's fenced blocks, each with the line that it starts on. */
export function blocksOf(text: string) {
  return [...text.matchAll(/^( *)```(\w*)\n([\s\S]*?)^\1```$/gm)].map((match) => ({
    language: match[2],
    code: match[3],
    line: text.slice(0, match.index).split('\n').length,
  }));
}

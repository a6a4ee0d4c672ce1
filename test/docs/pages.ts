import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const root = join(import.meta.dirname, '../..');

const docs = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));

/** The README and every page of the manual. */
export const pages = ['README.md', ...docs.map((name) => `docs/${name}`)].map((path) => ({
  path,
  text: readFileSync(join(root, path), 'utf8'),
}));

/** A page's fenced blocks, each with the line that it starts on. */
export function blocksOf(text: string) {
  return [...text.matchAll(/^( *)```(\w*)\n([\s\S]*?)^\1```$/gm)].map((match) => ({
    language: match[2],
    code: match[3],
    line: text.slice(0, match.index).split('\n').length,
  }));
}

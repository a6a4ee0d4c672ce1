import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { pages, root } from './pages.js';

const prose = (text: string) => text.replace(/^ *```[\s\S]*?^ *```$/gm, '');

function anchorsOf(path: string) {
  const text = prose(pages.find((page) => page.path === path)?.text ?? '');
  return [...text.matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('every link within the manual leads to a file and a heading that exist', () => {
  const links = pages.flatMap(({ path, text }) =>
    [...prose(text).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].map(([, file, anchor]) => ({
      from: path,
      to: file ? join(dirname(path), file) : path,
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(pages.length);
  const broken = links.filter(
    ({ to, anchor }) => !existsSync(join(root, to)) || (anchor && !anchorsOf(to).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test("the README's table lists every page", () => {
  const [readme, ...manual] = pages;
  const listed = [...readme.text.matchAll(/^\| \[.+?\]\((docs\/.+?)\) +\|/gm)].map(([, path]) => path);
  expect(listed.sort()).toEqual(manual.map(({ path }) => path).sort());
});

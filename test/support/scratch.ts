import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

const data = join(import.meta.dirname, '../../.data');

/** An empty folder that is gone when the test ends. It is inside the checkout, so that packages resolve. */
export function scratchFolder(name: string) {
  mkdirSync(data, { recursive: true });
  const folder = mkdtempSync(join(data, `${name}-`));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

import { bundle } from '../bundle.js';
import type { ContenderName } from '../results.js';

/** CI fails if a whole app weighs more than this, in gzipped kB of 1,000 bytes. */
export const BUDGET_KB = 127;

export const bundleOwnCode = () => bundle('size/entry.ts', { external: /^(dexie|ky|zod)($|\/)/ });

export const bundleWholeApp = (name: ContenderName) =>
  bundle(`contenders/${name}.ts`, { alias: { zod: 'zod/mini' } });

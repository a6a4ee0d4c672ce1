import { bundle } from '../bundle.js';
import type { ContenderName } from '../results.js';

/**
 * CI fails if haversack's own code weighs more than this in an app, in gzipped kB of 1,000 bytes. It guards against
 * growth from today's size; the benchmark's target is lower, and is not met.
 */
export const BUDGET_KB = 61;

export const bundleOwnCode = () => bundle('size/entry.ts', { external: /^(dexie|ky|zod)($|\/)/ });

export const bundleWholeApp = (name: ContenderName) =>
  bundle(`contenders/${name}.ts`, { alias: { zod: 'zod/mini' } });

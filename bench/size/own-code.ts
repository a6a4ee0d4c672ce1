import { bundle } from '../bundle.js';

/** The most that haversack's own code may weigh in an app, in gzipped kB of 1,000 bytes. CI fails above it. */
export const BUDGET_KB = 25;

export const bundleOwnCode = () => bundle('size/entry.ts', { external: /^(dexie|ky|zod)($|\/)/ });

import type { Table } from '../store/table.js';
import { judge } from './refusals.js';
import type { Page } from './remote.js';

const SLICE_MS = 10;

/**
 * Validates the next page while the disk is busy with this one, which leaves the main thread idle. The table
 * remembers what it decoded, so storing that page finds the work done. Gives the function that stops it.
 */
export function lookAhead(table: Table, coming: Promise<Page | 'unchanged'>): () => void {
  let stopped = false;
  const run = async () => {
    const page = await coming;
    let pauseAt = 0;
    for (const record of page === 'unchanged' ? [] : page.records) {
      if (performance.now() >= pauseAt) {
        await new Promise((resolve) => setTimeout(resolve));
        pauseAt = performance.now() + SLICE_MS;
      }
      if (stopped) return;
      judge(table, record);
    }
  };
  // Whatever fails here fails again, and is reported, when the page's turn comes.
  run().catch(() => {});
  return () => {
    stopped = true;
  };
}

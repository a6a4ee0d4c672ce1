import { dirname } from 'node:path';
import { gzippedKb } from '../bundle.js';
import { BUDGET_KB, bundleOwnCode } from './own-code.js';

const { code, origin } = await bundleOwnCode();
const total = gzippedKb(code);

if (process.argv.includes('--modules')) {
  const modules = minifiedBytesByModule();
  const folders = new Map<string, number>();
  for (const [path, bytes] of modules) folders.set(dirname(path), (folders.get(dirname(path)) ?? 0) + bytes);
  console.log('Minified kB, and that share of the gzipped whole:');
  for (const sizes of [modules, folders]) {
    for (const [path, bytes] of [...sizes].sort((a, b) => b[1] - a[1])) {
      const figures = [bytes / 1000, (total * bytes) / code.length].map((kb) => kb.toFixed(2).padStart(7));
      console.log(...figures, path);
    }
    console.log();
  }
}

console.log(`haversack's own code is ${total.toFixed(2)} kB gzipped. The budget is ${BUDGET_KB} kB.`);
if (total > BUDGET_KB) {
  console.error(
    'That is over BUDGET_KB in bench/size/own-code.ts. `npm run size -- --modules` shows where it goes.',
  );
  process.exitCode = 1;
}

function minifiedBytesByModule(): Map<string, number> {
  const sizes = new Map<string, number>();
  code.split('\n').forEach(({ length }, line) => {
    for (let column = 0; column < length; column++) {
      const path = origin(line, column)?.path ?? '(bundler)';
      sizes.set(path, (sizes.get(path) ?? 0) + 1);
    }
  });
  return sizes;
}

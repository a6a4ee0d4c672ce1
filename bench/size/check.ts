import { gzippedKb, type Script } from '../bundle.js';
import { BUDGET_KB, bundleOwnCode, bundleWholeApp } from './bundles.js';

const own = await bundleOwnCode();
const app = await bundleWholeApp('haversack');
const total = gzippedKb(app.code);

if (process.argv.includes('--modules')) {
  console.log('Each part as minified kB, and the gzipped kB that its bundle would lose without it.');
  printParts('Our own code by module', own, (path) => path);
  printParts('By top-level folder', own, (path) => path.split('/').slice(0, 2).join('/'));
  printParts('A whole app by package', app, (path) =>
    /^zod.*json-schema/.test(path) ? 'zod: toJSONSchema' : path.replace(/\/.*/, ''),
  );
  console.log();
}

console.log(`haversack's own code is ${gzippedKb(own.code).toFixed(2)} kB gzipped.`);
console.log(`A whole app is ${total.toFixed(2)} kB gzipped. The budget is ${BUDGET_KB} kB.`);
if (total > BUDGET_KB) {
  console.error(
    'That is over BUDGET_KB in bench/size/bundles.ts. `npm run size -- --modules` shows where it goes.',
  );
  process.exitCode = 1;
}

function printParts(title: string, { code, origin }: Script, partOf: (path: string) => string): void {
  const stretches: { part: string; text: string }[] = [];
  code.split(/(?<=\n)/).forEach((text, line) => {
    for (let column = 0; column < text.length; column++) {
      const path = origin(line, column)?.path;
      const part = path ? partOf(path) : '(bundler)';
      const last = stretches.at(-1);
      if (last?.part === part) last.text += text[column];
      else stretches.push({ part, text: text.charAt(column) });
    }
  });
  const whole = gzippedKb(code);
  const parts = [...new Set(stretches.map(({ part }) => part))].map((name) => {
    const rest = stretches.flatMap(({ part, text }) => (part === name ? [] : text)).join('');
    return { name, minified: (code.length - rest.length) / 1000, saved: whole - gzippedKb(rest) };
  });
  console.log(`\n${title}, ${whole.toFixed(2)} kB gzipped:`);
  for (const { name, minified, saved } of parts.sort((a, b) => b.saved - a.saved))
    console.log(...[minified, saved].map((kb) => kb.toFixed(2).padStart(7)), name);
}

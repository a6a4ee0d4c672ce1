import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { neighbours, typeScriptExamples, vueScripts } from '../docs/examples.js';
import { pagesIn } from '../docs/pages.js';
import { expectExampleToWork } from '../docs/readme-example.js';
import { buildRelease } from '../support/release.js';
import { NO_ERRORS } from '../support/type-check.js';
import { upgradedApp } from './upgraded-app.js';

const release = await buildRelease();
const pages = pagesIn(release.root);

describe("the examples in the release's README and manual", () => {
  const examples = { ...typeScriptExamples(pages), ...vueScripts(pages) };
  const files = { ...neighbours('./schemas'), ...examples };

  test("type-check against today's package", () => {
    expect(Object.keys(examples).length).toBeGreaterThan(pages.length);
    expect(upgradedApp(release).typeCheck(files)).toEqual(NO_ERRORS);
  });

  test('would catch a renamed method, and an entry point missing from the exports', () => {
    const app = upgradedApp(release);
    app.breakPackage(/\borderBy\(/g, 'sortBy(');
    app.breakPackage(/"\.\/react":/, '"./hooks":');
    const { output } = app.typeCheck(files);
    expect(output).toMatch(/^README-line-\d+\.ts.*'orderBy' does not exist/m);
    expect(output).toMatch(/^frameworks-line-.*Cannot find module 'haversack\/react'/m);
  });
});

describe("the first example in the release's README", () => {
  const readme = pages[0].text;

  test("runs on today's package", async () => {
    await expectExampleToWork(readme, { library: upgradedApp(release).library });
  });

  test('would catch a package that no longer syncs by itself', async () => {
    const app = upgradedApp(release);
    const [library, real] = [join(app.folder, 'manual-sync.js'), JSON.stringify(app.library)];
    writeFileSync(
      library,
      `import * as real from ${real};
      export * from ${real};
      export const openCache = (options) => real.openCache({ ...options, autoSync: false });`,
    );
    await expect(expectExampleToWork(readme, { library, timeout: 1000 })).rejects.toThrow("server's orders");
  });
});

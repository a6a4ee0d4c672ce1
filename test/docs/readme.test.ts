import { test } from 'vitest';
import { pages } from './pages.js';
import { expectExampleToWork } from './readme-example.js';

test("the README's example runs against json-server with the README's data", async () => {
  await expectExampleToWork(pages[0].text);
});

import { describe } from 'vitest';
import { setUpDesk } from './desk.js';

// The flows are one test file so that they share one build: Vite runs only one of a project at a time.
setUpDesk();
const options = { timeout: 180_000 };

describe('the list', options, () => import('./list-flows.js'));
describe('the editor', options, () => import('./editor-flows.js'));
describe('sync', options, () => import('./sync-flows.js'));

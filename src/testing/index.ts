export { type MemoryRemote, memoryRemote } from './memory-remote.js';
export { openTestCache } from './open-test-cache.js';

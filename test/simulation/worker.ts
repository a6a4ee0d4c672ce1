// First, so that no library keeps hold of what they replace.
import './loop.js';
import './light-http.js';
import { parentPort } from 'node:worker_threads';
import { simulate } from './simulate.js';

parentPort.on('message', async ({ seed, traced }) => parentPort.postMessage(await simulate(seed, traced)));

// Users here delete each other's new records at once, which is warned of. No check rests on the console.
console.warn = () => {};

// First, so that no library keeps hold of a real timer.
import './loop.js';
import { parentPort } from 'node:worker_threads';
import { simulate } from './simulate.js';

parentPort.on('message', async ({ seed, traced }) => parentPort.postMessage(await simulate(seed, traced)));

import { memoryRemote, openTestCache } from 'haversack/testing';
import { flushSync, mount } from 'svelte';
import { models, tasks } from './tasks.js';
import Tasks from './tasks.svelte';

const db = await openTestCache({ models, remote: memoryRemote(models, { tasks }) });
await db.$sync.now();
mount(Tasks, { target: document.body, props: { db } });
flushSync();
Object.assign(globalThis, { db, firstText: document.querySelector('p').textContent });

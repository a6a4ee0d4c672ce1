import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

const root = fileURLToPath(new URL('./app', import.meta.url));

if (existsSync(root)) await build({ root, logLevel: 'warn' });
else console.warn('There is no example/app to build, so only the API will be served.');

import { fileURLToPath } from 'node:url';
import react from '@vitejs/plugin-react';
import { build, defineConfig, type Plugin } from 'vite';

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

// An app that has installed haversack needs no alias.
const resolve = { alias: [{ find: /^haversack(\/.+)?$/, replacement: `${path('../../src')}$1/index.ts` }] };

/** Builds the worker after the app, so that it knows which files to keep. */
const serviceWorker: Plugin = {
  name: 'service-worker',
  async writeBundle({ dir }, bundle) {
    const assets = Object.keys(bundle).filter((file) => file.startsWith('assets/'));
    await build({
      configFile: false,
      logLevel: 'warn',
      resolve,
      define: { ASSETS: JSON.stringify(assets.map((file) => `/${file}`)) },
      build: {
        outDir: dir,
        emptyOutDir: false,
        rolldownOptions: {
          input: path('./src/service-worker.ts'),
          output: { format: 'iife', entryFileNames: 'service-worker.js' },
        },
      },
    });
  },
};

export default defineConfig({
  plugins: [react(), serviceWorker],
  resolve,
  build: { chunkSizeWarningLimit: 800 },
  server: { host: '127.0.0.1', proxy: { '/api': 'http://127.0.0.1:3000' } },
});
